"""Changes the warehouse entirely or not at all.

A write holds the lock, and reads the warehouse itself for as long as it has nothing to change. At its first
change it copies the file into a folder beside it, and goes on with the copy. That is checked, flushed and
renamed over the original. Readers never see half a change, and never block one.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from quakehouse.schema.database import install, lock
from quakehouse.schema.database.check import check_integrity
from quakehouse.schema.database.migrate import FORMAT_VERSION, format_version, migrate
from quakehouse.schema.database.open import CONFIG, NotWritableError, attach, check_path
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import WarehouseError
from quakehouse.schema.messages import first_line, log

_COPY_BLOCK_BYTES = 1 << 22
_SYSTEM_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


class Write:
    """A change in progress. Read through `con`, and call `writable` for the connection that may change things."""

    def __init__(self, path: Path, held: ExitStack) -> None:
        self._path, self._held = path, held
        self._copy = lock.scratch_folder(path) / path.name
        self._original: Connection | None = None
        self._changing: Connection | None = None
        self._is_discarded = False
        self.found_version = 0  # the format that the file had, or 0 for a new one
        if path.exists():
            _fold_in_log(path)
            # While this stays open, no other program can open the file for writing.
            self._original = held.enter_context(attach(path))
            self.found_version = format_version(self._original, path)
        if self.found_version < FORMAT_VERSION or not install.is_installed(self.con):
            if 0 < self.found_version < FORMAT_VERSION:
                log.info(f"Migrating {path} from format version {self.found_version} to {FORMAT_VERSION}")
            migrate(self.writable(), self.found_version)
            install.install_views(self.con)

    @property
    def con(self) -> Connection:
        """The warehouse with every change so far. Do not keep it across a call of `writable`."""
        con = self._changing or self._original
        assert con is not None
        return con

    @property
    def has_begun(self) -> bool:
        return self._changing is not None

    def writable(self) -> Connection:
        """The connection to the copy, which is made at the first call."""
        if self._changing is None:
            self._copy.parent.mkdir()
            if self._original is not None:
                self._copy_file()
            self._changing = self._held.enter_context(duckdb.connect(self._copy, config=CONFIG))
            self._changing.execute("set enable_progress_bar = false; set checkpoint_threshold = '1GB'")
        return self._changing

    def footprint(self) -> list[tuple[int, int]]:
        """A value that differs once anything more has been committed to the copy."""
        files = [self._copy, _log_of(self._copy)]
        return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]

    def discard(self) -> None:
        """Leave the warehouse as it was."""
        self._is_discarded = True

    def _copy_file(self) -> None:
        # Closing any handle of a file drops the process's POSIX lock on it, so this one stays open too.
        original = self._held.enter_context(self._path.open("rb"))
        with self._copy.open("wb") as target:
            shutil.copyfileobj(original, target, _COPY_BLOCK_BYTES)
        status = self._path.stat()
        with suppress(OSError, AttributeError):
            os.chown(self._copy, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
        shutil.copymode(self._path, self._copy)

    def _finish(self) -> None:
        if self._changing is None or self._is_discarded:
            return
        check_integrity(self._changing)
        self._changing.execute("checkpoint")
        self._changing.close()
        _flush(self._copy)
        if sys.platform == "win32":
            self._held.close()
        try:
            self._copy.replace(self._path)
        except PermissionError:
            raise NotWritableError(
                f"{self._path} cannot be replaced: Windows refuses while another program has it open. "
                "Disconnect that program and try again. Nothing was changed."
            ) from None
        with suppress(OSError):
            _flush(self._path.parent)


def _log_of(path: Path) -> Path:
    """DuckDB's write-ahead log."""
    return path.with_name(f"{path.name}.wal")


def _fold_in_log(path: Path) -> None:
    """Move into the file what a crashed client had committed, so that a copy has it too."""
    if _log_of(path).exists():
        with attach(path) as con:
            format_version(con, path)  # refuses a newer format before anything is touched
        with attach(path, "read_write") as con:
            con.execute("checkpoint")


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def writing(path: Path, create: bool = False) -> Iterator[Write]:
    """One whole write, on the tables and views of this release. With `create`, the file need not exist yet."""
    check_path(path, must_exist=not create)
    path = path.resolve()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with lock.locked(path), ExitStack() as held:
            write = Write(path, held)
            yield write
            write._finish()
    except (MemoryError, duckdb.OutOfMemoryException):
        raise WarehouseError(f"The memory ran out, and {path} was not changed. Give less at once.") from None
    except _SYSTEM_ERRORS as error:
        raise NotWritableError(
            f"{path} could not be written: {first_line(error)}. Nothing was changed. A write needs "
            "permission and room for a second copy of the file in its folder."
        ) from error
