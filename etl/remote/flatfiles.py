"""Which dates to ask an archive for, and its replies as files to load."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from quakehouse.etl.files.paths import InputFile, unpack
from quakehouse.etl.remote.client import Client, TooLargeError, checked_url
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, meta, set_meta
from quakehouse.schema.errors import ParameterError, ServiceError
from quakehouse.schema.messages import log
from quakehouse.schema.progress import track

SERVICES = {
    "itaca": "https://itaca.mi.ingv.it/itaca40ws/flatfile/1/query",
    "esm": "https://esm-db.eu/esmws/flatfile/1/query",
}
_FIRST_DAY = date(1967, 1, 1)  # the archives hold nothing older
_LONGEST_LOOK_BACK_DAYS = 40_000  # beyond which dates overflow


def _day(name: str, given: str | date | None) -> date | None:
    try:
        return None if given is None else date.fromisoformat(str(given).removesuffix(" 00:00:00"))
    except ValueError:
        raise ParameterError(f'`{name}` is "{given}". Give a date such as 2024-01-31.') from None


def _window_start(day: date, months: int, later: int = 0) -> date:
    """Windows are fixed in the calendar, so that each run asks the same questions and can tell the same answers."""
    index = ((day.year * 12 + day.month - 1) // months + later) * months
    return date(index // 12, index % 12 + 1, 1)


@dataclass(frozen=True)
class Request:
    archive: str
    url: str | None
    since: str | date | None
    until: str | date | None
    look_back_days: int
    window_months: int
    timeout_s: float
    retries: int

    def __post_init__(self) -> None:
        if self.archive not in SERVICES:
            raise ParameterError(f'`archive` is "{self.archive}". Give itaca or esm.')
        if self.window_months < 1 or self.timeout_s <= 0 or min(self.retries, self.look_back_days) < 0:
            raise ParameterError(
                "`window_months` and `timeout` must be above 0; `retries` and `look_back_days` 0 or more."
            )

    @property
    def service(self) -> str:
        return self.url or SERVICES[self.archive]

    @property
    def key(self) -> str:
        """Where the last day fetched is kept. It is a hash, since an address may hold a password."""
        return f"fetched_until {hashlib.sha256(self.service.encode()).hexdigest()[:16]}"


@dataclass(frozen=True)
class Download:
    files: list[InputFile]
    note: str
    until: date | None = None  # set when everything from the last fetch up to this day has been asked for


def last_fetched(con: Connection, request: Request) -> date | None:
    return _day("since", meta(con, request.key))


def remember(write: Write, request: Request, download: Download) -> None:
    last = last_fetched(write.con, request)
    if download.until and (last is None or download.until > last):
        set_meta(write.writable(), request.key, download.until)


def _windows(since: date, until: date, months: int) -> Iterator[tuple[date, date]]:
    while since <= until:
        end = _window_start(since, months, later=1)
        yield since, end - timedelta(days=1)
        since = end


class _Windows:
    """Asks for the flatfile of one span of days after another."""

    def __init__(self, request: Request, until: date) -> None:
        self._archive, self._until, self._url = request.archive, until, checked_url(request.service)
        self.client = Client(request.timeout_s, request.retries)

    def files(self, first: date, final: date) -> list[InputFile]:
        """A span that is too much for the service, or for us, is asked for in two halves."""
        name, last = f"{self._archive} {first} to {final}", min(final, self._until)
        span = {"starttime": f"{first}T00:00:00", "endtime": f"{last + timedelta(days=1)}T00:00:00"}
        try:
            body = self.client.get(self._url, {"spectra": "SA", "output-format": "csv"} | span, name)
        except TooLargeError:
            if first == last:
                raise
            middle = first + (last - first) // 2
            return self.files(first, middle) + self.files(middle + timedelta(days=1), final)
        return [file for file in unpack(InputFile(name, name, body)) if _has_rows(file)]


def _has_rows(file: InputFile) -> bool:
    """A header alone means no data. Any other single line goes on to be refused by the reader."""
    header, _, rest = file.data.strip(b"\xef\xbb\xbf \r\n").partition(b"\n")
    return bool(rest or (header and b"event_id" not in header.lower()))


def download(request: Request, last: date | None) -> Download:
    """Every window since the last fetch, less the look-back for records that are published or revised late."""
    today = datetime.now(UTC).date()
    until = min(_day("until", request.until) or today, today)
    look_back = timedelta(days=min(request.look_back_days, _LONGEST_LOOK_BACK_DAYS))
    resume = max(last - look_back, _FIRST_DAY) if last else _FIRST_DAY
    since = _day("since", request.since) or _window_start(resume, request.window_months)
    if since > until:
        raise ParameterError(f"The fetch would start on {since}, after its end on {until}. Give an earlier `since`.")
    service, windows = _Windows(request, until), list(_windows(since, until, request.window_months))
    try:
        replies = [service.files(*window) for window in track(windows, f"Fetching from {request.archive}")]
    except ServiceError as error:
        raise ServiceError(f"{error} Nothing was changed.", parameter=error.parameter) from None
    note = f"Asked {request.archive} for {since} to {until}: {sum(map(bool, replies))} of {len(windows)} windows had records."
    if not service.client.n_found:
        log.warning("Every reply was 404. That means no data, or a wrong address: check `url`.")
    leaves_no_gap = service.client.n_found and since <= (last or since) + timedelta(days=1)
    return Download([file for files in replies for file in files], note, until if leaves_no_gap else None)
