"""Which dates to ask an archive for, and its replies as files to load."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from quakehouse.etl.exports import suites
from quakehouse.etl.files.paths import InputFile, unpack
from quakehouse.etl.remote.client import Client, checked_url
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, meta, set_meta
from quakehouse.schema.errors import ParameterError, UnknownNameError
from quakehouse.schema.messages import count, log, some

SERVICES = {
    "itaca": "https://itaca.mi.ingv.it/itaca40ws/flatfile/1/query",
    "esm": "https://esm-db.eu/esmws/flatfile/1/query",
}
_FIRST_DAY = date(1967, 1, 1)  # the archives hold nothing older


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


def flatfiles(request: Request, last: date | None) -> Download:
    """Every window since the last fetch, less the look-back for records that are published or revised late."""
    today = datetime.now(UTC).date()
    until = min(_day("until", request.until) or today, today)
    resume = max(last - timedelta(days=min(request.look_back_days, 40_000)), _FIRST_DAY) if last else _FIRST_DAY
    since = _day("since", request.since) or _window_start(resume, request.window_months)
    if since > until:
        raise ParameterError(f"The fetch would start on {since}, after its end on {until}. Give an earlier `since`.")
    url, client = checked_url(request.service), Client(request.timeout_s, request.retries)
    windows = list(_windows(since, until, request.window_months))
    files = []
    for number, (first, final) in enumerate(windows, 1):
        name = f"{request.archive} {first} to {final}"
        log.info(f"Fetching {name} ({number} of {len(windows)})")
        query = {"starttime": f"{first}T00:00:00", "endtime": f"{min(final, until) + timedelta(days=1)}T00:00:00"}
        body = client.get(url, {"spectra": "SA", "output-format": "csv"} | query, name)
        for file in unpack(InputFile(name, name, body)):
            header, _, rest = file.data.strip(b"\xef\xbb\xbf \r\n").partition(b"\n")
            if rest or (header and b"event_id" not in header.lower()):  # a header alone means no data
                files.append(file)
    note = f"Asked {request.archive} for {since} to {until}: {len(files)} of {len(windows)} windows had records."
    if not client.n_found:
        log.warning("Every reply was 404. That means no data, or a wrong address: check `url`.")
    return Download(files, note, until if client.n_found and since <= (last or since) + timedelta(days=1) else None)


def addresses(con: Connection, records: Sequence[str], suite: str | None) -> list[tuple[str, str, str]] | None:
    """Record, event and station code of each wanted record that has no waveform yet. None if none are named."""
    if not (records or suite):
        return None
    record_ids = [
        *([records] if isinstance(records, str) else records),
        *(suites.record_ids(con, suite) if suite else ()),
    ]
    rows = con.execute(
        "select record_id, event_id, station, archive, has_waveform from records where list_contains(?, record_id) order by 1",
        [list(record_ids)],
    ).fetchall()
    if unknown := sorted(set(record_ids) - {row[0] for row in rows}):
        raise UnknownNameError(
            f"There is no record {some(unknown)}. See record_id in the view records.", parameter="records"
        )
    if peer := [row[0] for row in rows if row[3] == "peer" and not row[4]]:
        log.warning(f"PEER has no open service. Download {some(peer)} from its website, and load the AT2 files.")
    return [row[:3] for row in rows if row[3] != "peer" and not row[4]]


def waveforms(request: Request, wanted: list[tuple[str, str, str]]) -> Download:
    url = checked_url(request.service.replace("/flatfile/", "/eventdata/"))
    client = Client(request.timeout_s, request.retries)
    files, missing = [], []
    for number, (record_id, event_id, station) in enumerate(wanted, 1):
        log.info(f"Fetching the waveforms of {record_id} ({number} of {len(wanted)})")
        body = client.get(
            url, {"eventid": event_id, "station": station, "data-type": "ACC", "format": "ascii"}, record_id
        )
        # The services match codes as substrings, so a reply may hold other stations too.
        ours = re.compile(rf"^STATION_CODE: *{re.escape(station)}\s*$".encode(), re.MULTILINE | re.IGNORECASE)
        found = [file for file in unpack(InputFile(record_id, record_id, body)) if ours.search(file.data[:5000])]
        files += found
        missing += [record_id] * (not found)
    lacking = f" It has none for {some(missing)}; try the other `archive`." if missing else ""
    return Download(files, f"Asked {request.archive} for the waveforms of {count(len(wanted), 'record')}.{lacking}")
