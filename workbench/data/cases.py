"""The reader of case counts."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path

import pandas as pd

from workbench.data import dates, files, layout, regions, series, tables
from workbench.errors import WorkbenchError


def read_cases(
    path: str | PathLike[str],
    region: str | Mapping[str, str] | None = None,
    *,
    columns: str | Sequence[str] | None = None,
    start: str | date | float | None = None,
    end: str | date | float | None = None,
    daily: bool | str | Sequence[str] = False,
    smooth: int | None = None,
    time: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    repeats: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """The numeric columns of a CSV or xlsx file, indexed by date or by time, oldest first.

    `region` is a name, or a mapping from columns to values. `columns`, `start` and `end` choose
    what to keep. `daily` turns cumulative columns (all, or those named) into new counts, and
    `smooth` takes a centred mean over that many rows. A table with a column for each date gives
    one column, named `count` unless `columns` names it.

    The rest settle what a file leaves open, and an error says when one is needed: `time` (a
    column), `date_order` ("dmy", "mdy", "ymd"), `decimal` (".", ","), `repeats` ("sum", "first",
    "last"), `encoding` and `sheet`. Gaps and negative corrections are kept, with a warning.
    """
    if not isinstance(path, str | PathLike):
        raise WorkbenchError(f"Give the path of a CSV or xlsx file, not a {type(path).__name__}.")
    _check("date_order", date_order, dates.ORDERS)
    _check("decimal", decimal, (".", ","))
    _check("repeats", repeats, ("sum", "first", "last"))
    names = [columns] if isinstance(columns, str) else columns
    try:
        rows, separator = files.read_rows(Path(path).expanduser(), encoding, sheet)
        table = regions.select(layout.find_table(rows), region, repeats == "sum")
        if table.dates:
            frame = tables.from_wide(table, date_order, decimal, separator, repeats)
            if time is not None or (names is not None and len(names) != 1):
                raise WorkbenchError(
                    "The dates run across, so there is one series. Leave out time=, and give "
                    "columns= one name at most."
                )
            frame.columns = names or frame.columns
        else:
            frame = tables.from_long(table, time, names, date_order, decimal, separator, repeats)
        cumulative = _cumulative(list(frame.columns), daily)
        return series.prepare(frame, cumulative, smooth, start, end, bool(table.dates))
    except WorkbenchError as error:
        raise WorkbenchError(f"{path}: {error}") from None


def _check(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise WorkbenchError(f"{name}={value!r} is not one of {', '.join(map(repr, choices))}.")


def _cumulative(names: list[str], daily: bool | str | Sequence[str]) -> list[str]:
    if isinstance(daily, bool):
        return names if daily else []
    known = layout.Table(names, [], {})
    return [names[known.position(name)] for name in ([daily] if isinstance(daily, str) else daily)]
