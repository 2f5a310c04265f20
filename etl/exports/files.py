"""Puts exported files in place only once all of them are written."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from quakehouse.schema.errors import ExportError
from quakehouse.schema.messages import first_line

_LONGEST_NAME = 120


def file_name(text: str) -> str:
    """The text as a name that every file system takes, and that cannot lead out of its folder."""
    return re.sub(r"[^\w.@-]+", "_", text, flags=re.ASCII)[:_LONGEST_NAME]


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write into. On success its files replace those of their names in `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".quakehouse-", dir=folder))
        try:
            yield stage
            for file in stage.iterdir():
                file.replace(folder / file.name)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except (OSError, duckdb.IOException) as error:
        raise ExportError(
            f"{folder} cannot be written: {first_line(error)}. Check the path, and close open files."
        ) from None
