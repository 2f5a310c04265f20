"""One reader per format. Each checks a file and gives a `Batch`; none touches the warehouse.

To add a format, put a module with `FORMAT = TableFormat(...)` in the folder of its kind, where `detect` finds it.
sites/table.py is the shortest example.
"""
