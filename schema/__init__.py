"""The warehouse: its tables and views, how its file is opened and replaced, and the types that all layers share."""

VERSION = "0.2.0"
