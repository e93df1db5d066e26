"""Text tables: decode (text), find the columns (layout), parse (cells), place in time (timing)."""

from fetalbeat_sim.readers.table.reader import read_table

__all__ = ["read_table"]
