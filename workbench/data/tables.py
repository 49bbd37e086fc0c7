"""From a table of cells to a frame of numbers with one row for each time."""

from collections.abc import Sequence

import pandas as pd

from workbench.data import regions
from workbench.data.cells import fold, is_missing, text
from workbench.data.dates import is_date, read_dates
from workbench.data.layout import Table, find_time
from workbench.data.numerals import Column, is_number, read_numbers
from workbench.data.series import when
from workbench.errors import WorkbenchError, warn


def from_wide(
    table: Table, order: str | None, decimal: str | None, separator: str, repeats: str | None
) -> pd.DataFrame:
    index = _dates(list(table.dates.values()), order)
    words = regions.labels(table)
    seen: dict[tuple[str, ...], int] = {}
    for row in table.rows:
        first = seen.setdefault(tuple(fold(row[i]) for i in words), row.line)
        if first != row.line and repeats != "sum":
            raise WorkbenchError(
                f"Line {row.line} repeats the region of line {first}. Remove one of them, "
                "or add them up with repeats='sum'."
            )
    cells = [(row.line, row[position]) for position in table.dates for row in table.rows]
    values = pd.Series(read_numbers({"count": cells}, decimal, separator)["count"]).to_numpy()
    frame = pd.DataFrame({"count": values.reshape(len(index), -1).sum(axis=1)}, index=index)
    return _once(frame, repeats, [f"column {position + 1}" for position in table.dates], "")


def from_long(
    table: Table,
    time: str | None,
    columns: Sequence[str] | None,
    order: str | None,
    decimal: str | None,
    separator: str,
    repeats: str | None,
) -> pd.DataFrame:
    position, times = find_time(table, time)
    wanted = _counts(table, position) if columns is None else [table.position(c) for c in columns]
    if not wanted:
        raise WorkbenchError(
            f"No column beside '{table.names[position]}' holds numbers. Add one of counts."
        )
    for name in (table.names[i] for i in wanted):
        if table.names.count(name) > 1:
            raise WorkbenchError(f"Two columns are named '{name}'. Rename one.")
    cells = {table.names[i]: table.column(i) for i in wanted}
    if any(is_date(cell) for _, cell in times) or not any(is_number(cell) for _, cell in times):
        index, numbers = _dates(times, order), read_numbers(cells, decimal, separator)
    else:
        name = table.names[position]
        numbers = read_numbers({**cells, name: times}, decimal, separator)
        index = pd.Index(numbers.pop(name), name=name)
    groups = [(table.names[i], v) for i, v in regions.labels(table).items() if len(v) > 1]
    hint = "".join(f" Or choose rows with region={{{n!r}: {v[0]!r}}}." for n, v in groups[:1])
    places = [f"line {line}" for line, _ in times]
    return _once(pd.DataFrame(numbers, index=index), repeats, places, hint)


def _dates(column: Column, order: str | None) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(read_dates(column, order), name="date").as_unit("us")


def _counts(table: Table, time: int) -> list[int]:
    """The columns of numbers. One with a few words in it counts, so that they are reported."""
    found = []
    for position, name in enumerate(table.names):
        is_calendar = fold(name) in ("year", "month", "day")
        if position == time or is_calendar or regions.IDENTIFIER.fullmatch(fold(name)):
            continue
        cells = [cell for _, cell in table.column(position) if not is_missing(cell)]
        words = [cell for cell in cells if not is_number(cell)]
        if not cells or (position == 0 and not name):  # The row numbers that pandas and R write.
            continue
        if 2 * len(words) <= len(cells):
            if not name:
                raise WorkbenchError(f"Column {position + 1} has numbers but no name. Name it.")
            found.append(position)
        elif len(words) < len(cells) or (text(words[0])[0].isdigit() and not is_date(words[0])):
            warn(f"'{name}' was left out, since '{words[0]}' and others in it are not numbers.")
    return found


def _once(frame: pd.DataFrame, repeats: str | None, places: list[str], hint: str) -> pd.DataFrame:
    again = frame.index.duplicated()
    if again.any():
        if repeats is None:
            second = int(again.argmax())
            first = int((frame.index == frame.index[second]).argmax())
            raise WorkbenchError(
                f"{when(frame.index[second])} is repeated, on {places[first]} and {places[second]}."
                " Give repeats='sum' to add such rows up, or repeats='first' or 'last' to keep "
                f"one in the file's order.{hint}"
            )
        if repeats == "sum":
            frame = frame.groupby(level=0).sum().mask(frame.isna().groupby(level=0).any())
        else:
            frame = frame[~frame.index.duplicated(keep=repeats)]
    return frame.sort_index()
