"""Users' tables: CSV files and spreadsheet exports, in any locale."""

from groundswell.delimited.header import Columns, find_table, read_delimited
from groundswell.delimited.table import Table

__all__ = ["Columns", "Table", "find_table", "read_delimited"]
