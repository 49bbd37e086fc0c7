"""Where a file's table is: its header, its rows, and whether time runs down or across."""

import re
from dataclasses import dataclass

from workbench.data.cells import Cell, Row, fold, is_missing, text
from workbench.data.dates import is_date, spell_out
from workbench.data.numerals import Column, is_number
from workbench.errors import WorkbenchError, did_you_mean, warn

_DATE = re.compile(r"date(time|rep)?|dat[ae]|datum|fecha|timestamp|date .*|.* date")
_TIME = re.compile(
    r"t|(time|tempo|temps|zeit|days?|giorn[oi]|jours?|tage?|dias?|weeks?|settimana|semaine|woche"
    r"|semana|months?|years?|hours?)( (d|days?|weeks?|no|number|since .*))?|t (d|days?)"
)


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[Row]
    dates: dict[int, tuple[int, Cell]]  # The header's, by position; none unless the table is wide.

    def column(self, position: int) -> Column:
        return [(row.line, row[position]) for row in self.rows]

    def position(self, name: str) -> int:
        exact = [i for i, known in enumerate(self.names) if known == name]
        found = exact or [i for i, known in enumerate(self.names) if fold(known) == fold(str(name))]
        if not found:
            known = (n for i, n in enumerate(self.names) if n and i not in self.dates)
            raise WorkbenchError(f"There is no column '{name}'. {did_you_mean(str(name), known)}")
        return found[0]


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _name(cell: Cell) -> str:
    """Lower case, except in a model's symbols such as I, Ia, S1 and H_d."""
    name = " ".join(text(cell).split())
    return name if re.fullmatch(r"[^\W\d][a-z]?\d*(_\w)?", name) else name.lower()


def _header(rows: list[Row]) -> tuple[int, bool]:
    """The header's position, and whether it holds the dates."""
    top = rows[:100]
    for index, (row, below) in enumerate(zip(top, rows[1:], strict=False)):
        dates = sum(map(is_date, row.cells))
        is_wide = dates > 1 and not any(map(is_number, row.cells))
        if is_wide and _filled(below) > 1 and not any(map(is_date, below.cells)):
            if any(is_number(c) for near in rows[index + 1 : index + 4] for c in near.cells):
                return index, True
        elif dates and any(map(is_number, row.cells)) and any(map(is_date, below.cells)):
            top = top[:index]
            break
    worded = [i for i, row in enumerate(top) if not any(map(_is_value, row.cells))]
    for index in worded:
        names = map(fold, top[index].cells)
        if _filled(top[index]) > 1 and any(_DATE.fullmatch(n) or _TIME.fullmatch(n) for n in names):
            return index, False
    data = next((i for i, row in enumerate(rows) if sum(map(_is_value, row.cells)) > 1), None)
    if data is None:
        raise WorkbenchError(
            "No row holds both a time and a count. The table needs a column of dates or times and "
            "one of counts, separated by commas, semicolons or tabs."
        )
    above = [i for i in worded if i < data and len(top[i].cells) > 1]
    if not above:
        raise WorkbenchError(
            f"There is no header above line {rows[data].line}. Add a row of names: date,cases."
        )
    return max(above, key=lambda i: (_filled(top[i]), i)), False


def find_table(rows: list[Row]) -> Table:
    if len(rows) < 2:
        raise WorkbenchError("The file holds no data. It needs a header and rows below it.")
    index, is_wide = _header(rows)
    header = rows[index]
    body = [row for row in rows[index + 1 :] if row.cells != header.cells]
    while (
        body and _filled(body[-1]) == 1 and not any(text(c)[:1].isdigit() for c in body[-1].cells)
    ):
        body.pop()  # A footnote.
    if body and not is_wide and fold(body[-1][0]) in ("total", "totals", "totale", "sum"):
        warn(f"Line {body.pop().line} is a total, and was left out.")
    if body and not is_wide and not any(re.search(r"\d", text(c)) for c in body[0].cells):
        warn(f"Line {body.pop(0).line} has no numbers: it was taken for units, and left out.")
    if not body:
        raise WorkbenchError(f"There are no rows below the header on line {header.line}.")
    names = [_name(cell) for cell in header.cells]
    width = max(i for i, name in enumerate(names) if name) + 1
    shortest = max(len(names), min(len(row.cells) for row in body))
    for row in body:
        if len(row.cells) > shortest or any(map(is_number, row.cells[width:])):
            raise WorkbenchError(
                f"Line {row.line} has more cells than the header on line {header.line} has names. "
                "Name every column, and put quotes around a cell that holds the separator."
            )
    dates = {}
    if is_wide:
        # Whatever starts with a digit is meant as a date, so that a mistyped one is reported.
        for position, cell in enumerate(header.cells):
            if is_date(cell) or text(cell)[:1].isdigit():
                dates[position] = (header.line, cell)
    return Table(names[:width], body, dates)


def find_time(table: Table, name: str | None) -> tuple[int, Column]:
    """The position and the cells of the column of dates or times."""
    names = [fold(known) for known in table.names]
    dated = [i for i in range(len(names)) if any(is_date(row[i]) for row in table.rows[:5])]
    called_date = [i for i, known in enumerate(names) if _DATE.fullmatch(known)]
    called_time = [i for i, known in enumerate(names) if _TIME.fullmatch(known)]
    if called_time:  # Beside "day", "data" is English.
        called_date = [i for i in called_date if i in dated or names[i] != "data"]
    if name is not None:
        found = [table.position(name)]
    elif not dated and {"year", "month", "day"} <= set(names):
        parts = [names.index(part) for part in ("year", "month", "day")]
        return parts[2], [(r.line, "-".join(text(r[i]) for i in parts)) for r in table.rows]
    else:
        plain = [i for i in dated if names[i] in ("date", "data")]
        found = (
            plain or [i for i in dated if i in called_date] or dated or called_date or called_time
        )
    if len(found) != 1:
        options = ", ".join(table.names[i] for i in found or range(len(names)))
        raise WorkbenchError(
            f"{'Several columns' if found else 'No column'} may hold the dates or times. "
            f"Name one with time=: {options}."
        )
    column = table.column(found[0])
    for line, cell in column:
        if is_missing(cell):
            raise WorkbenchError(f"Line {line} has no date or time. Fill it in, or remove the row.")
    if found[0] in called_date:
        column = spell_out(column)
        line, cell = column[0]
        if name is None and is_number(cell):
            raise WorkbenchError(
                f"Line {line}: '{text(cell)}' is not a date. Write it like 2020-03-01, or give "
                f"time={table.names[found[0]]!r} to take the column as numbers."
            )
    return found[0], column
