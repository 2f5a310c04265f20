"""Loads the files of one command: archive files merge, and the others form named sets."""

import posixpath
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import pyarrow as pa

from quakehouse.etl import merge
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats import detect
from quakehouse.etl.formats.batch import Batch, NoUsableRow, UnknownFormat
from quakehouse.etl.merge import comparisons, sets, trees
from quakehouse.etl.merge.history import Standing, news
from quakehouse.etl.merge.sampling import reject_odd_sampling
from quakehouse.etl.merge.statements import listed
from quakehouse.etl.merge.storing import READER_VERSION, Arrival, count_merged_rows, result_of, store
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, column, delete_owned, meta, scalar, set_meta, small_cache
from quakehouse.schema.errors import InputFileError, ParameterError
from quakehouse.schema.messages import log, some
from quakehouse.schema.outcomes import Outcome

_FILES_NAMED = 10  # as they are read. After these, one in a hundred is.
_MERGE_CACHE_MB = 800


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to load the files of one command."""

    name: str | None = None
    kind: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    is_complete: bool = False  # each flatfile lists every record of its span
    service: str | None = None  # the archive that they were fetched from

    def __post_init__(self) -> None:
        if self.kind is not None and self.kind not in detect.KINDS:
            raise ParameterError(f'`kind` is "{self.kind}". Choose from {some(detect.KINDS, 20)}.')


class _Files:
    """The tables in the files of one command, read one file at a time."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.unknown: list[tuple[InputFile, UnknownFormat]] = []  # found in a folder or zip

    def arrivals(self, files: Iterable[InputFile]) -> Iterator[Arrival]:
        for number, file in enumerate(files):
            if number < _FILES_NAMED or number % 100 == 0:
                log.info(f"Reading {file.file}")
            try:
                yield from self._tables_of(file)
            except UnknownFormat as error:
                if file.group is None:
                    raise
                self.unknown.append((replace(file, data=b""), error))
            except MemoryError:
                raise InputFileError(
                    f"{file.file} needs more memory than there is. Nothing was changed. Load it in parts."
                ) from None

    def passed_over(self) -> list[str]:
        by_what = defaultdict(list)
        for file, error in self.unknown:
            by_what[error.what].append(file.file)
        return [f"Passed over, as {what}: {some(files, _FILES_NAMED)}." for what, files in by_what.items()]

    def _batches(self, file: InputFile) -> list[tuple[str, Batch]]:
        try:
            return detect.read(file, self._request.kind, self._request.options)
        except NoUsableRow as error:
            if self._request.service is None:
                raise
            return [("flatfile", error.batch)]  # some years hold a single row, and the other years must load

    def _tables_of(self, file: InputFile) -> Iterator[Arrival]:
        request = self._request
        for sheet, (kind, batch) in enumerate(self._batches(file)):
            is_one_of_many = bool(
                batch.part or batch.pieces
            )  # a waveform, or a hazard export: these go by their folder's name
            if sheet:
                batch.part = f"sheet {sheet}"
            yield Arrival(
                kind=kind,
                name=request.name or (file.group if is_one_of_many and file.group else file.name),
                checksum=file.checksum,
                options=request.options,
                is_complete=request.is_complete and kind == "flatfile",
                service=request.service,
                batch=batch,
                is_export=is_one_of_many and kind == "hazard",
                group=file.group,
                path=posixpath.normpath(posixpath.join(file.folder, file.file)),
            )


def _same_content(con: Connection, arrival: Arrival) -> tuple[int, int] | None:
    """The number and the rejected rows of an archive load with this content, unless a newer version followed it."""
    found = con.execute(
        """select load_id, rows_rejected from store.loads as same
           where (checksum, kind, part, options) = (?, ?, ?, ?) and is_complete >= ? and not exists (
               select 1 from store.loads as later
               where later.load_id > same.load_id
                 and (later.name, later.kind, later.part, later.file) = (same.name, same.kind, same.part, same.file)
           )
           order by load_id desc""",
        [arrival.checksum, arrival.kind, arrival.batch.part, arrival.stated_options, arrival.is_complete],
    ).fetchall()
    return found[0] if found else None


def _is_overruled(con: Connection, load_id: int) -> bool:
    """Whether a later station table has replaced a value that this one gives."""
    query = f"""
        with given as (
            unpivot (
                select station_id as key, columns(* exclude (claim_id, load_id, priority, station_id, given_id))::varchar
                from store.station_claims join store.station_links using (claim_id)
                where claim_id in (select claim_id from ({listed("station")}) where load_id = $load and priority >= 0)
            ) on columns(* exclude (key)) into name field value value
        ),
        latest as (
            select key, field, first(new_value order by new_load_id desc) as value
            from store.revisions join store.loads on load_id = new_load_id
            where entity = 'station' and kind = 'stations' and load_id > $load group by all
        )
        select count(*) from given join latest using (key, field) where given.value is distinct from latest.value"""
    return bool(con.execute(query, {"load": load_id}).fetchall()[0][0])


class _Command:
    """Numbers and stores what one command brings."""

    def __init__(self, write: Write) -> None:
        self._write = write
        self.command_id = self._next_id = int(meta(write.con, "last_load_id") or 0) + 1
        self.arrivals: list[Arrival] = []
        self.retried: list[Arrival] = []
        self.raw: list[Arrival] = []  # which wait for the responses and events of the command's other files
        self._n_merged = 0

    def take(self, arrival: Arrival) -> None:
        """Store an archive file at once. A named set waits until all its parts are known."""
        if arrival.batch.pieces:
            self.raw.append(arrival)
            return
        self.arrivals.append(arrival)
        if arrival.is_for_archive and not self._is_news(arrival):
            arrival.batch.tables = ()
            return
        arrival.load_id = self._next_id
        self._next_id += 1
        if arrival.is_for_archive:
            con = self._write.writable()
            query = "select max(set_id) from store.loads where kind = ? and name = ?"
            with small_cache(con):
                store(con, arrival, self.command_id, scalar(con, query, arrival.kind, arrival.name) or arrival.load_id)

    def _is_news(self, arrival: Arrival) -> bool:
        """What was rejected for a cause outside the file, such as its sibling's time step, is tried again."""
        same, batch = _same_content(self._write.con, arrival), arrival.batch
        if batch.unit == "recording":  # whose reader has compared each with what is held
            return batch.rows_unchanged + (batch.rows_rejected if same else 0) < batch.rows_read
        if same is None:
            return True
        load_id, rows_rejected = same
        if rows_rejected <= arrival.batch.rows_rejected:
            return arrival.kind == "stations" and _is_overruled(self._write.con, load_id)
        if rows_rejected == arrival.batch.rows_read:  # nothing of it was kept
            delete_owned(self._write.writable(), "load_id", load_id)
            self.retried.append(arrival)
        return True

    def merge_archive(self) -> list[str]:
        """Returns what the user should know."""
        stored = [
            arrival for arrival in self.arrivals[self._n_merged :] if arrival.is_stored and arrival.is_for_archive
        ]
        self._n_merged = len(self.arrivals)
        if not stored:
            return []
        con = self._write.writable()
        before = Standing.of(con)
        with small_cache(con, _MERGE_CACHE_MB):
            merge.merge(con, stored[0].load_id)
        while reject_odd_sampling(con, self.command_id):
            merge.merge(con)
        for arrival in stored:
            if arrival.kind == "flatfile":
                comparisons.refuse_worse_unit(con, arrival)
            if arrival.kind in ("flatfile", "stations"):
                count_merged_rows(con, arrival)
        return [*(note for arrival in stored for note in arrival.batch.notes), *news(con, before, stored[0].load_id)]

    def doubts(self) -> list[str]:
        """Of the stored sets and station tables, and of the files that an earlier reader has read."""
        con, placed = self._write.con, {}
        for arrival in self.arrivals:
            if arrival.is_stored and arrival.kind not in ("flatfile", "waveforms", "noise"):
                placed[arrival.kind, arrival.name] = arrival
        notes = [note for arrival in placed.values() for note in comparisons.doubt_swapped_places(con, arrival)]
        query = "select load_id from store.loads where list_contains(?, checksum) and reader_version < ? order by 1"
        known = [arrival.checksum for arrival in self.arrivals if not arrival.is_stored]
        if known and (outdated := column(con, query, known, READER_VERSION)):
            notes.append(
                f"An earlier release read load {some(outdated)}, and some readers have since been corrected. "
                f"To read a file anew, `drop({outdated[0]})` and load it again."
            )
        return notes


def _refuse_nothing_usable(arrivals: list[Arrival], files: _Files, request: Request) -> None:
    if files.unknown and not arrivals:
        raise files.unknown[0][1]
    if request.is_complete and not request.service and not any(arrival.is_complete for arrival in arrivals):
        raise ParameterError("`complete` is for flatfiles, and none was given. Leave it out.")
    if (
        arrivals
        and not request.service
        and all(arrival.batch.rows_rejected == arrival.batch.rows_read for arrival in arrivals)
    ):
        first = arrivals[0].batch
        place = "" if first.unit == "recording" else f"{first.file}: "
        remedy = "; give whole acceleration files" if arrivals[0].kind == "waveforms" and place else ""
        raise InputFileError(f"{place}{first.findings.reason.iloc[0]}. Nothing was loaded{remedy}.")


def load(write: Write, given: Iterable[InputFile], request: Request) -> Outcome:
    """Load files in order. In a folder or zip, a file of no known format is named and passed over."""
    files, command = _Files(request), _Command(write)
    for arrival in files.arrivals(given):
        pa.default_memory_pool().release_unused()  # what held the file's cells
        command.take(arrival)
    pa.default_memory_pool().release_unused()
    if not command.raw:
        _refuse_nothing_usable(command.arrivals, files, request)
    notes = trees.gather(command.arrivals, request.name)
    notes += sets.store_sets(write, command.arrivals, command.command_id)
    for line in files.passed_over():
        log.warning(line)
    notes += command.merge_archive()
    if command.raw:
        from quakehouse.etl.raw.arrivals import assembled

        recorded = list(assembled(write.con, command.raw))
        _refuse_nothing_usable(command.arrivals + recorded, files, request)
        for arrival in recorded:
            command.take(arrival)
        notes += command.merge_archive()
    notes += command.doubts()
    results = [result_of(write.con, arrival) for arrival in command.arrivals]
    stored = [result for result in results if result.load_id]
    is_same_refusal = len(stored) == len(command.retried) and all(one.rows_rejected == one.rows_read for one in stored)
    if stored and is_same_refusal:
        write.discard()
        results = [replace(result, load_id=None) for result in results]
    elif stored:
        set_meta(write.writable(), "last_load_id", max(result.load_id or 0 for result in stored))
    return Outcome(loads=tuple(results), notes=tuple(notes))
