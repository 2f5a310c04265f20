"""The one table reader: from a file as people save it to checked columns of text, numbers and times."""

from quakehouse.etl.tables.cells import Table
from quakehouse.etl.tables.grid import read_tables
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.text import decode, squash

__all__ = ["ReadOptions", "Table", "decode", "read_tables", "squash"]
