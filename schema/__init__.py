"""The warehouse file: its tables and views, and how it is opened and replaced."""

VERSION = "0.1.0"
