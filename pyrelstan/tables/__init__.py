"""One reader for every data class: a table in memory, or a file as people save it."""

from pyrelstan.tables.options import ReadOptions
from pyrelstan.tables.reader import Source, read_table
from pyrelstan.tables.table import Table
from pyrelstan.tables.words import Statuses

__all__ = ["ReadOptions", "Source", "Statuses", "Table", "read_table"]
