"""One reader for every data class: a table in memory, or a file as people save it."""

from pyrelstan.data.table.options import ReadOptions
from pyrelstan.data.table.reader import Source, read_table
from pyrelstan.data.table.table import Table
from pyrelstan.data.table.words import Statuses

__all__ = ["ReadOptions", "Source", "Statuses", "Table", "read_table"]
