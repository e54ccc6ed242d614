"""Our own CSV tables. Missing is an empty cell, and text can never become a formula."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from groundswell.core.arrays import FilePath
from groundswell.core.storage.atomic import write_text

_FLOATS, _WHOLE = (float, np.floating), (int, np.integer, np.bool_)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def format_table(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """Dates become ISO, booleans `True` and `False`, and floats keep four decimals."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def write_table(path: FilePath, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    write_text(path, format_table(columns, rows))


def read_table(path: FilePath) -> list[dict[str, str]]:
    """The rows of one of our tables, as the text that was written."""
    with Path(path).open(encoding="utf-8", newline="") as file:
        columns, *rows = ([cell.removeprefix("'") for cell in row] for row in csv.reader(file))
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _cell(value: Any) -> str:
    if isinstance(value, _FLOATS):
        return repr(round(float(value), 4) + 0.0) if math.isfinite(value) else ""
    if value is None:
        return ""
    if isinstance(value, _WHOLE):
        return str(value)
    text = str(value)
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
