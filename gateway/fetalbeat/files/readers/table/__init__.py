"""Tables: decode the text, find the layout, parse the rows, and place them in time."""

from fetalbeat.files.readers.table.reader import read_table

__all__ = ["read_table"]
