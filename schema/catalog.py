"""The views, read from views/*.sql and installed with their comments.

A file starts with comment lines. Those of the form `-- column: text` describe a column, and the
others describe the view. Columns that mean the same in many views are described once, in
views/common_columns.txt. Files in views/store/ are private building blocks.
"""

import hashlib
import re
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

from quakehouse.schema.messages import log
from quakehouse.schema.tables import Connection, column, meta, quote_name, quote_text, script, set_meta

_FOLDER = Path(__file__).parent / "views"
_DESCRIBED = re.compile(r"^(?:-- )?([a-z][a-z0-9_]*): (.+)$")


@dataclass(frozen=True)
class View:
    schema: str
    name: str
    sql: str
    comment: str
    columns: dict[str, str]

    @property
    def path(self) -> str:
        return f"{self.schema}.{self.name}"


def _descriptions(lines: list[str]) -> dict[str, str]:
    return {found[1]: found[2] for line in lines if (found := _DESCRIBED.match(line))}


def _parse(file: Path, common: dict[str, str]) -> View:
    lines = file.read_text(encoding="utf-8").splitlines()
    body = next(i for i, line in enumerate(lines) if not line.startswith("--"))
    prose = [line[2:].strip() for line in lines[:body] if not _DESCRIBED.match(line)]
    schema = "store" if file.parent.name == "store" else "main"
    columns = common | _descriptions(lines[:body])
    return View(schema, file.stem, "\n".join(lines[body:]), " ".join(prose).strip(), columns)


@cache
def views() -> list[View]:
    """Every view, each after those that it reads."""
    common = _descriptions((_FOLDER / "common_columns.txt").read_text(encoding="utf-8").splitlines())
    found = {v.path: v for v in (_parse(file, common) for file in sorted(_FOLDER.rglob("*.sql")))}
    reads = {
        path: sorted(set(re.findall(r"\b(?:main|store)\.\w+", view.sql)) & found.keys()) for path, view in found.items()
    }
    return [found[path] for path in TopologicalSorter(reads).static_order()]


def public_views() -> list[str]:
    return sorted(view.name for view in views() if view.schema == "main")


def _macros() -> list[Path]:
    return sorted((_FOLDER.parent / "macros").glob("*.sql"))


def _digest() -> str:
    return hashlib.sha256(repr((views(), [macro.read_bytes() for macro in _macros()])).encode()).hexdigest()


def _objects(con: Connection) -> dict[str, str]:
    rows = con.execute(
        """select lower(table_schema || '.' || table_name), if(table_type = 'VIEW', 'view', 'table')
           from information_schema.tables where table_catalog = current_database()"""
    ).fetchall()
    return dict(rows)


def install_views(con: Connection, force: bool = False) -> None:
    """Bring the views and macros up to date. A user's object that holds a new view's name is renamed."""
    existing = _objects(con)
    if not force and meta(con, "views_digest") == _digest() and all(view.path in existing for view in views()):
        return
    ours = (meta(con, "views") or "").split()
    con.begin()
    for macro in _macros():
        con.execute(script(macro))
    for view in views():
        kind = existing.get(view.path)
        if kind == "table" or (kind and view.path not in ours):
            spare = f"{view.name}_own"
            while f"{view.schema}.{spare}" in existing:
                spare += "_"
            con.execute(f"alter {kind} {view.path} rename to {spare}")
            log.warning(f"Your {kind} {view.name} has the name of a Quakehouse view. It is now {spare}.")
        con.execute(f"create or replace view {view.path} as {view.sql}")
        if view.schema == "main":
            _comment(con, view)
    set_meta(con, "views", " ".join(view.path for view in views()))
    set_meta(con, "views_digest", _digest())
    con.commit()


def _comment(con: Connection, view: View) -> None:
    statements = [f"comment on view {view.path} is {quote_text(view.comment)}"]
    for name in column(con, f"describe {view.path}"):
        statements.append(f"comment on column {view.path}.{quote_name(name)} is {quote_text(view.columns[name])}")
    con.execute(";".join(statements))
