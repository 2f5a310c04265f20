"""Opening the warehouse to read, and changing it in one piece.

A write copies the file into a folder beside it, changes the copy, flushes it and renames it over
the original, all under a lock. Readers never see half a change, and never block one.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from quakehouse.schema import catalog, integrity
from quakehouse.schema.messages import QuakehouseError, first_line, log
from quakehouse.schema.migrate import FORMAT_VERSION, format_version, migrate
from quakehouse.schema.tables import Connection, quote_name, quote_text

LOCK_WAIT_S = 600.0
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}


@dataclass
class Write:
    """A change in progress. Set `keep` to False to leave the warehouse as it was."""

    con: Connection
    keep: bool = True


def _catalog_name(path: Path) -> str:
    """The name that DuckDB gives the database in this file."""
    name = path.name.lstrip(".").split(".")[0]
    return f"{name}_db" if name.lower() in ("main", "temp", "system", "memory") else name


def _check_path(path: Path, must_exist: bool) -> None:
    if _catalog_name(path).lower() == "store":
        raise QuakehouseError(f"{path}: the name clashes with the schema `store`. Choose another file name.")
    if path.is_dir():
        raise QuakehouseError(f"{path} is a folder. Give the warehouse file, such as {path}/quakehouse.duckdb.")
    if must_exist and not path.exists():
        raise QuakehouseError(
            f"There is no warehouse at {path}. Make one with `quakehouse load`, or point --db at yours."
        )


def _cannot_open(path: Path, error: duckdb.Error) -> QuakehouseError:
    if "lock" in str(error).lower() or "conflict" in str(error).lower() or "being used" in str(error):
        return QuakehouseError(
            f"Another program holds {path} for writing. Close it there, or open it read-only, and try again."
        )
    return QuakehouseError(f"{path} cannot be opened as a warehouse: {first_line(error)}.")


def _attach(path: Path, options: str = "read_only") -> Connection:
    # duckdb.connect(path) would return this process's cached instance, which may be a replaced file.
    con = duckdb.connect(config=_CONFIG)
    name = quote_name(_catalog_name(path))
    try:
        con.execute(f"attach {quote_text(str(path))} as {name} (type duckdb, {options})")
        con.execute(f"use {name}; set enable_progress_bar = false")
    except duckdb.Error as error:
        con.close()
        raise _cannot_open(path, error) from None
    return con


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


@contextmanager
def _locked(path: Path, wait_s: float) -> Iterator[None]:
    """Hold the writers' lock. The system frees it when a process dies, so it is never stale."""
    from filelock import FileLock, Timeout

    file = _beside(path, "lock")
    lock = FileLock(file)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if not wait_s:
                raise
            log.info(f"Waiting for another Quakehouse command that is writing {path.name}")
            lock.acquire(timeout=wait_s)
    except Timeout:
        raise QuakehouseError(f"Another Quakehouse command is still writing {path}. Try again later.") from None
    try:
        shutil.rmtree(_beside(path, "writing"), ignore_errors=True)
        yield
    finally:
        shutil.rmtree(_beside(path, "writing"), ignore_errors=True)
        # Removed while held: a waiter that then gets the unlinked file's lock notices, and retries.
        with suppress(OSError):
            file.unlink()
        lock.release()


def _sweep(path: Path) -> None:
    """Remove what a killed command left, unless a command is at work."""
    if _beside(path, "writing").exists() or _beside(path, "lock").exists():
        with suppress(QuakehouseError, OSError), _locked(path, 0):
            pass


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A read-only connection. A warehouse of an older format is migrated first."""
    _sweep(path.resolve())
    _check_path(path, must_exist=True)
    with _attach(path) as con:
        version = format_version(con, path)
        if version == FORMAT_VERSION:
            yield con
            return
    if version == 0:
        raise QuakehouseError(f"{path} is a DuckDB file but not a warehouse. Check --db.")
    with writing(path):
        log.info(f"Migrating {path} from format version {version} to {FORMAT_VERSION}")
    with _attach(path) as con:
        yield con


def _copy(path: Path, copy: Path, held: ExitStack) -> None:
    """Copy the warehouse, and keep other programs from writing to it until `held` closes."""
    if path.with_name(f"{path.name}.wal").exists():
        with _attach(path) as con:
            format_version(con, path)
        with _attach(path, "read_write") as con:  # folds in what a crashed client had committed
            con.execute("checkpoint")
    format_version(held.enter_context(_attach(path)), path)
    # Closing any handle of a file drops the process's POSIX lock on it, so this one stays open too.
    original = held.enter_context(path.open("rb"))
    with copy.open("wb") as target:
        shutil.copyfileobj(original, target, 1 << 22)
    status = path.stat()
    with suppress(OSError, AttributeError):
        os.chown(copy, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
    shutil.copymode(path, copy)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _swap(copy: Path, path: Path, held: ExitStack) -> None:
    _flush(copy)
    if sys.platform == "win32":
        held.close()
    try:
        copy.replace(path)
    except PermissionError:
        raise QuakehouseError(
            f"{path} cannot be replaced: Windows refuses while another program has it open. "
            "Disconnect that program and try again. Nothing was changed."
        ) from None
    with suppress(OSError):
        _flush(path.parent)


@contextmanager
def writing(path: Path, create: bool = False) -> Iterator[Write]:
    """Change the warehouse entirely or not at all."""
    _check_path(path, must_exist=not create)
    path = path.resolve()
    copy = _beside(path, "writing") / path.name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _locked(path, LOCK_WAIT_S), ExitStack() as held:
            copy.parent.mkdir()
            if path.exists():
                _copy(path, copy, held)
            with duckdb.connect(copy, config=_CONFIG) as con:
                con.execute("set enable_progress_bar = false; set checkpoint_threshold = '1GB'")
                migrate(con, format_version(con, path))
                catalog.install_views(con)
                write = Write(con)
                yield write
                if not write.keep:
                    return
                catalog.install_views(con)
                integrity.check(con)
                con.execute("checkpoint")
            _swap(copy, path, held)
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise QuakehouseError(
            f"{path} could not be written: {first_line(error)}. Nothing was changed. A write needs "
            "permission and room for a second copy of the file in its folder."
        ) from error
