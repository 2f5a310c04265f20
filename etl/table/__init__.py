"""The one table reader: from a file as people save it to checked columns of text, numbers and times."""

from quakehouse.etl.table.cells import Table
from quakehouse.etl.table.grid import read_tables
from quakehouse.etl.table.options import ReadOptions
from quakehouse.etl.table.text import decode, squash

__all__ = ["ReadOptions", "Table", "decode", "read_tables", "squash"]
