"""Asks an archive for the accelerograms of records that the warehouse knows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import httpx

from quakehouse.etl.exports import suites
from quakehouse.etl.files.paths import InputFile, unpack
from quakehouse.etl.formats.common.vocabulary import location_code
from quakehouse.etl.remote.client import Client, RefusedError, checked_url
from quakehouse.etl.remote.flatfiles import Download, Request
from quakehouse.schema.database.aliases import keys_of
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import InputFileError, ServiceError, UnknownNameError
from quakehouse.schema.messages import count, log, some
from quakehouse.schema.progress import track

_PROCESSING_TYPES = ("MP", "AP")  # manual, then automatic
_HEADER_BYTES = 5000
# The ids under which the latest flatfile lists each record are those that the archive knows today.
_KEYS = """
    select
        record_id, claims.event_id, stations.network, stations.station, records.location, records.instrument,
        records.archive, records.processing is distinct from 'none' and record_id in (select record_id from store.sampled_records)
    from store.records as records
    join store.record_links using (record_id)
    join store.record_claims as claims using (claim_id)
    join store.station_claims as stations on stations.claim_id = claims.station_claim_id
    where list_contains(?, record_id)
    qualify row_number() over (partition by record_id order by stations.network is null, claims.priority desc) = 1
    order by record_id"""


@dataclass(frozen=True)
class Address:
    """The whole key of a record."""

    record_id: str
    event_id: str
    network: str | None
    station: str
    location: str
    instrument: str | None

    def query(self, processing_type: str) -> dict[str, str]:
        """A location of 00 may be an empty one in the archive, so it is only checked in the reply."""
        given = {
            "eventid": self.event_id,
            "network": self.network,
            "station": self.station,
            "location": None if self.location == "00" else self.location,
            "channel": self.instrument and f"{self.instrument}*",
            "processing-type": processing_type,
        }
        return {name: value for name, value in given.items() if value} | {"data-type": "ACC", "format": "ascii"}

    def is_that_of(self, file: InputFile) -> bool:
        """The services match codes as substrings, so a reply may hold other records too."""
        header = file.data[:_HEADER_BYTES].decode(errors="replace").upper()

        def stated(key: str) -> str:
            found = re.search(rf"^{key}:[ \t]*(\S*)", header, re.MULTILINE)
            return found[1] if found else ""

        return (
            (stated("EVENT_ID"), stated("STATION_CODE")) == (self.event_id.upper(), self.station.upper())
            and self.network in (None, stated("NETWORK"))
            and location_code(stated("LOCATION") or None) == self.location
            and stated("STREAM").startswith(self.instrument or "")
        )


def addresses(con: Connection, records: Sequence[str], suite: str | None) -> list[Address] | None:
    """Of each wanted record that has no processed waveform yet. None if none are named."""
    if not (records or suite):
        return None
    named = [records] if isinstance(records, str) else list(records)
    record_ids = keys_of(con, "record", [*named, *(suites.record_ids(con, suite) if suite else ())])
    rows = con.execute(_KEYS, [record_ids]).fetchall()
    if unknown := sorted(set(record_ids) - {row[0] for row in rows}):
        raise UnknownNameError(
            f"There is no record {some(unknown)}. See record_id in the view records.", parameter="records"
        )
    lacking = [(Address(*key), archive) for *key, archive, has_waveform in rows if not has_waveform]
    if peer := [address.record_id for address, archive in lacking if archive == "peer"]:
        log.warning(f"PEER has no open service. Download {some(peer)} from its website, and load the AT2 files.")
    return [address for address, archive in lacking if archive != "peer"]


def _best_files(client: Client, url: httpx.URL, address: Address) -> list[InputFile]:
    """Of the best processing that the archive has. A refusal stands only if no other processing is given."""
    refusal = None
    for processing_type in _PROCESSING_TYPES:
        try:
            body = client.get(url, address.query(processing_type), address.record_id)
            reply = unpack(InputFile(address.record_id, address.record_id, body))
            if files := [file for file in reply if address.is_that_of(file)]:
                return files
        except (RefusedError, InputFileError) as error:
            refusal = error
    if refusal:
        raise refusal
    return []


def download(request: Request, wanted: list[Address]) -> Download:
    """A record that fails is named, and the others are kept. If none is given and one failed, that is an error."""
    url = checked_url(request.service.replace("/flatfile/", "/eventdata/"))
    client = Client(request.timeout_s, request.retries)
    files, missing, failures = [], [], {}
    for address in track(wanted, "Fetching waveforms"):
        try:
            found = _best_files(client, url, address)
        except (ServiceError, InputFileError) as error:
            failures[address.record_id] = error
            if not client.n_replies:  # the service itself is out of reach
                break
        else:
            files += found
            missing += [] if found else [address.record_id]
    if failures and not files:
        raise ServiceError(f"{next(iter(failures.values()))} Nothing was changed.")
    for failure in failures.values():
        log.warning(str(failure))
    note = f"Asked {request.archive} for the waveforms of {count(len(wanted), 'record')}."
    if missing:
        note += f" It has none for {some(missing)}; try the other `archive`."
    if failures:
        note += f" It failed to give {some(failures)}; the others are loaded."
    return Download(files, note)
