"""The lock that lets one command write at a time, and the scratch folder that it guards."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quakehouse.schema.errors import WarehouseError
from quakehouse.schema.messages import log

LOCK_WAIT_S = 600.0


def scratch_folder(path: Path) -> Path:
    """Where a command keeps its copy of the warehouse."""
    return path.with_name(f".{path.name}.writing")


def _lock_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


@contextmanager
def locked(path: Path, wait_s: float = LOCK_WAIT_S) -> Iterator[None]:
    """Hold the writers' lock. The system frees it when a process dies, so it is never stale."""
    from filelock import FileLock, Timeout

    lock = FileLock(_lock_file(path))
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if not wait_s:
                raise
            log.info(f"Waiting for another Quakehouse command that is writing {path.name}")
            lock.acquire(timeout=wait_s)
    except Timeout:
        raise WarehouseError(f"Another Quakehouse command is still writing {path}. Try again later.") from None
    try:
        shutil.rmtree(scratch_folder(path), ignore_errors=True)
        yield
    finally:
        shutil.rmtree(scratch_folder(path), ignore_errors=True)
        # Removed while held: a waiter that then gets the unlinked file's lock notices, and retries.
        with suppress(OSError):
            _lock_file(path).unlink()
        lock.release()


def sweep(path: Path) -> None:
    """Remove what a killed command left, unless a command is at work."""
    if scratch_folder(path).exists() or _lock_file(path).exists():
        with suppress(WarehouseError, OSError), locked(path, wait_s=0):
            pass
