"""A patient client for the ITACA and ESM web services. It has been tested against a mock only."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from quakehouse.etl.files import limits
from quakehouse.schema import VERSION
from quakehouse.schema.errors import ServiceError
from quakehouse.schema.messages import first_line, log

_LONGEST_WAIT_S = 600.0
_TOO_LARGE = 413
_TRANSIENT = {408, 425, 429, 500, 502, 503, 504}


class RefusedError(ServiceError):
    """The service has answered that it will not give this."""


class TooLargeError(RefusedError):
    """The reply would be, or is, too large."""


class _Transient(Exception):
    """A failure that may pass, and how long the server asked us to wait."""

    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


def _retry_after_s(text: str) -> float:
    if text.strip().isdigit():
        return float(text)
    try:
        return (parsedate_to_datetime(text).astimezone(UTC) - datetime.now(UTC)).total_seconds()
    except ValueError:
        return 0.0


def checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise ServiceError("`url` is not an http or https address. Give the service's flatfile/1/query address.")
    return parsed


@dataclass
class Client:
    timeout_s: float
    retries: int
    back_off_s: float = 1.0
    n_replies: int = 0
    n_found: int = 0  # replies that were not 404

    def get(self, url: httpx.URL, query: dict[str, str], what: str) -> bytes:
        """The reply's body, which is empty when there are no data."""
        attempt = 0
        while True:
            try:
                return self._once(url.copy_merge_params(query), what)
            except _Transient as error:
                failure = error
            except httpx.RequestError as error:
                is_late = isinstance(error, httpx.TimeoutException)
                failure = _Transient(f"no answer within {self.timeout_s:g} s" if is_late else first_line(error))
            wait_s = max(min(self.back_off_s * 2**attempt, 60), failure.wait_s)
            attempt += 1
            if attempt > self.retries or wait_s > _LONGEST_WAIT_S:
                later = f"in {wait_s:,.0f} s, as it asks" if failure.wait_s else "later"
                raise ServiceError(f"{url.host} did not give {what} (try {attempt}): {failure}. Try again {later}.")
            log.warning(f"{what}: {failure}. Trying again in {wait_s:g} s.")
            time.sleep(wait_s)

    def _once(self, url: httpx.URL, what: str) -> bytes:
        deadline = time.monotonic() + 10 * self.timeout_s
        body = bytearray()
        headers = {"User-Agent": f"quakehouse/{VERSION}"}
        with httpx.stream("GET", url, headers=headers, timeout=self.timeout_s, follow_redirects=True) as reply:
            self.n_replies += 1
            status = f"status {reply.status_code} {reply.reason_phrase}".strip()
            if reply.status_code in _TRANSIENT:
                raise _Transient(status, _retry_after_s(reply.headers.get("Retry-After", "")))
            if reply.status_code == 404:
                return b""
            for piece in reply.iter_bytes():
                body += piece
                if len(body) > limits.FILE_BYTES:
                    raise TooLargeError(f"The reply for {what} is over the size limit.")
                if time.monotonic() > deadline:
                    raise _Transient(f"the reply took over {10 * self.timeout_s:g} s")
        if not reply.is_success:
            said = " ".join(body[:200].decode(errors="replace").split())
            refusal = TooLargeError if reply.status_code == _TOO_LARGE else RefusedError
            raise refusal(f"{url.host} refused {what}: {status}: {said}. Check `url` and what you asked for.")
        self.n_found += 1
        if body[:500].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise _Transient("the reply is a web page, not data")
        has_length = "content-length" in reply.headers or "transfer-encoding" in reply.headers
        if body and not has_length and not body.endswith(b"\n") and not body.startswith(b"PK"):
            raise _Transient("the reply was cut short")
        return bytes(body)
