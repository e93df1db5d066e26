"""Which columns of a table or an array keep time, and where that puts each row."""

from fetalbeat.files.readers.timing.columns import Column, Roles, assign_roles, describe
from fetalbeat.files.readers.timing.grid import Grid, Indices
from fetalbeat.files.readers.timing.placing import Stamps, place_rows

__all__ = ["Column", "Grid", "Indices", "Roles", "Stamps", "assign_roles", "describe", "place_rows"]
