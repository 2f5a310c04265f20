"""Takes loads back, which restores what stood before them."""

from dataclasses import dataclass

from quakehouse.etl import merge
from quakehouse.etl.merge.repeats import hand_on
from quakehouse.schema.database.tables import ARCHIVE_KINDS, Connection, delete_owned, scalar
from quakehouse.schema.errors import AmbiguousNameError, ParameterError
from quakehouse.schema.messages import some


@dataclass(frozen=True)
class Load:
    load_id: int
    kind: str
    name: str
    file: str
    command_id: int | None  # unknown for a load of format 7

    def __str__(self) -> str:
        return f"{self.load_id} ({self.file})"


def _loads(con: Connection, rows: str, *parameters: object) -> list[Load]:
    query = f"select load_id, kind, name, file, command_id from {rows} order by load_id"
    return [Load(*row) for row in con.execute(query, parameters).fetchall()]


def _latest_named(con: Connection, name: str) -> list[Load]:
    """What is in force under the name, with the archive files that came under it in the same command."""
    return _loads(
        con,
        """store.loads where name = $1 and (
               load_id in (select load_id from store.current_loads)
               or (kind, command_id) in (select (kind, command_id) from store.current_loads where name = $1 and command_id > 0)
           )""",
        name,
    )


def _latest_of_file(con: Connection, file: str) -> list[Load]:
    """For each kind and name, the file's latest loads. A workbook has one for each sheet."""
    return _loads(
        con,
        """store.loads where file = ?
           qualify set_id = max(set_id) over (partition by kind, name)
               and load_id = max(load_id) over (partition by kind, name, part)""",
        file,
    )


def _refuse_several_things(text: str, found: list[Load]) -> None:
    """Loads of several kinds are one thing if one command brought them under one name."""
    latest = {(load.kind, load.name): load for load in found}.values()
    if len({(load.name, load.command_id) for load in latest}) > 1:
        choices = " or ".join(f'the {load.kind} "{load.name}" (load {load.load_id})' for load in latest)
        raise AmbiguousNameError(f'"{text}" could mean {choices}. Give the number of the load.', parameter="name")


def find(con: Connection, given: str | int) -> list[Load]:
    """The loads that `drop` takes back for a load's name, its file's name, or its number."""
    numbered = _loads(con, "store.loads where load_id::varchar = ?", str(given))
    named = _latest_named(con, str(given)) or _latest_of_file(con, str(given))
    if isinstance(given, int) or not named:
        return numbered or named
    if numbered and numbered != named:
        raise AmbiguousNameError(
            f'"{given}" is the number of load {numbered[0]}, and the name of load {some(named)}. Give the name of the file.',
            parameter="name",
        )
    _refuse_several_things(given, named)
    return named


def _refuse_breaking_up(con: Connection, load_ids: list[int]) -> None:
    """A row that two parts of a set repeat is stored with the first alone, so that part cannot go by itself."""
    name = scalar(
        con,
        f"""select staying.name from store.loads as staying join store.loads as going using (set_id)
            where list_contains($1, going.load_id) and not list_contains($1, staying.load_id)
              and staying.load_id > going.load_id and staying.rows_unchanged > 0 and staying.kind not in {ARCHIVE_KINDS}""",
        load_ids,
    )
    if name is not None:
        raise ParameterError(
            f'That file shares rows with another part of "{name}". Load the parts that you want under that name instead.',
            parameter="name",
        )


def drop(con: Connection, loads: list[Load]) -> str:
    load_ids = [load.load_id for load in loads]
    _refuse_breaking_up(con, load_ids)
    is_of_archive = any(load.kind in ARCHIVE_KINDS for load in loads)
    if is_of_archive:
        hand_on(con, load_ids)
    delete_owned(con, "load_id", *load_ids)
    if is_of_archive:
        merge.merge(con, has_changed_the_past=True)
    return f"Dropped load {some(loads)}."
