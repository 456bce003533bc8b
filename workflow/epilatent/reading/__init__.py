"""One reader for every model: a file as someone saved it goes in, checked arrays come out."""

from epilatent.reading.rows import FlowStep
from epilatent.reading.source import read_table
from epilatent.reading.table import Table

__all__ = ["FlowStep", "Table", "read_table"]
