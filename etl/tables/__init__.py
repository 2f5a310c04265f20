"""The one table reader: from a file as people save it to checked columns of text, numbers and times.

`read_tables` finds the header and splits the rows. The `Table` that it gives has three layers: `rows` keeps the
account of bad rows, `columns` finds a column by its names, and `cells` converts it.
"""

from quakehouse.etl.tables.cells import Objects, Table
from quakehouse.etl.tables.containers import read_tables
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.text import decode, squash

__all__ = ["Objects", "ReadOptions", "Table", "decode", "read_tables", "squash"]
