"""Installs the views and macros. A digest of their files tells when, so a changed view needs no migration."""

import hashlib
from functools import cache
from pathlib import Path

from quakehouse.schema.catalog import VIEWS_FOLDER, View, views
from quakehouse.schema.database.tables import (
    Connection,
    column,
    meta,
    published_files,
    quote_name,
    quote_text,
    script,
    set_meta,
)
from quakehouse.schema.messages import log


def _macros() -> list[Path]:
    return sorted((VIEWS_FOLDER.parent / "macros").glob("*.sql"))


@cache
def _digest() -> str:
    """Of the views, the macros, and the published tables that the macros copy in."""
    files = [*VIEWS_FOLDER.glob("*/*.sql"), VIEWS_FOLDER / "common_columns.txt", *_macros()]
    files += [table for macro in _macros() for table in published_files(macro)]
    digest = hashlib.sha256()
    for file in sorted(files, key=lambda path: (path.parent.name, path.name)):
        digest.update(file.name.encode() + file.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()


def _existing_objects(con: Connection) -> dict[str, str]:
    """Whether each name, with its schema, is a table or a view."""
    rows = con.execute(
        """select lower(table_schema || '.' || table_name), if(table_type = 'VIEW', 'view', 'table')
           from information_schema.tables where table_catalog = current_database()"""
    ).fetchall()
    return dict(rows)


def _installed_paths(con: Connection) -> list[str]:
    return (meta(con, "views") or "").split()


def has_current_digest(con: Connection) -> bool:
    return meta(con, "views_digest") == _digest()


def is_installed(con: Connection) -> bool:
    """Whether the views are this release's, and none has been dropped."""
    return has_current_digest(con) and set(_installed_paths(con)) <= _existing_objects(con).keys()


def install_views(con: Connection) -> None:
    """Create or replace every view and macro. A user's object that holds a view's name is renamed."""
    existing, ours = _existing_objects(con), _installed_paths(con)
    current = [view.path for view in views()]
    con.begin()
    for macro in _macros():
        con.execute(script(macro))
    for retired in ours:
        if retired not in current and existing.get(retired) == "view":
            con.execute(f"drop view {retired}")
    for view in views():
        holder = existing.get(view.path)
        if holder == "table" or (holder == "view" and view.path not in ours):
            _rename_users_object(con, view, holder, existing)
        con.execute(f"create or replace view {view.path} as {view.sql}")
        if view.is_public:
            _comment(con, view)
    set_meta(con, "views", " ".join(current))
    set_meta(con, "views_digest", _digest())
    con.commit()


def _rename_users_object(con: Connection, view: View, holder: str, existing: dict[str, str]) -> None:
    suffix = "_own"
    while view.path + suffix in existing:
        suffix += "_"
    con.execute(f"alter {holder} {view.path} rename to {view.name}{suffix}")
    log.warning(f"Your {holder} {view.name} has the name of a Quakehouse view. It is now {view.name}{suffix}.")


def _comment(con: Connection, view: View) -> None:
    statements = [f"comment on view {view.path} is {quote_text(view.comment)}"]
    for name in column(con, f"describe {view.path}"):
        statements.append(f"comment on column {view.path}.{quote_name(name)} is {quote_text(view.columns[name])}")
    con.execute(";".join(statements))
