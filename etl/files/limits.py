"""Limits on input files, far above a full archive (about 80 MB, 355 columns and 4 kB a line)."""

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 2_000_000_000
MEMBERS = 100_000  # files in one zip
PACKING_LAYERS = 3  # a gz in a zip is two
COLUMNS = 5_000
LINE_BYTES = 1_000_000
NESTING = 100  # levels of JSON or XML
SHEET_CELLS = 50_000_000  # from A1 to the last cell, filled or not
