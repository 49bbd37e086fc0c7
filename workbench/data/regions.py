"""Which rows of a table belong to the region that was asked for."""

import re
from collections.abc import Mapping
from dataclasses import replace

from workbench.data.cells import fold, is_missing, text
from workbench.data.dates import is_date
from workbench.data.layout import Table
from workbench.data.numerals import is_number
from workbench.errors import WorkbenchError, did_you_mean, warn

_COUNTRY = re.compile(r"country.*|countries.*|location|entity|nation|stato|paese|pays|pais")
_PART = re.compile(
    r"province.*|state|region[e]?|county|district|city|admin2|combined key|area|denominazione .*"
)
_COORDINATE = re.compile(r"lat|latitude|long?|longitude")
# Numbers that name or place a region, and count nothing.
IDENTIFIER = re.compile(rf"{_COORDINATE.pattern}|fips|uid|id|code3|codice .*|.* (code|id)")


def labels(table: Table) -> dict[int, list[str]]:
    """The distinct values of each column of words."""
    found = {}
    for position in range(len(table.names)):
        if position not in table.dates and not _COORDINATE.fullmatch(fold(table.names[position])):
            values = dict.fromkeys(row[position] for row in table.rows)
            first = next((value for value in values if not is_missing(value)), 0.0)
            if not is_number(first) and not is_date(first):
                found[position] = [text(value) for value in values]
    return found


def _differ(values: list[str]) -> bool:
    return len(set(map(fold, values))) > 1


def _matching(table: Table, position: int, value: str) -> Table:
    wanted = fold(str(value))
    spellings = {cell for cell in {row[position] for row in table.rows} if fold(cell) == wanted}
    return replace(table, rows=[row for row in table.rows if row[position] in spellings])


def select(table: Table, region: str | Mapping[str, str] | None, summed: bool) -> Table:
    if isinstance(region, Mapping):
        for name, value in region.items():
            position = table.position(name)
            known = dict.fromkeys(text(row[position]) for row in table.rows)
            table = _matching(table, position, value)
            if not table.rows:
                raise WorkbenchError(
                    f"'{name}' is never '{value}'. {did_you_mean(str(value), known)}"
                )
    elif region is not None:
        table = _named(table, str(region))
    varied = {i: values for i, values in labels(table).items() if _differ(values)}
    if not summed:
        _refuse_mixture(table, varied, region is not None)
    if summed or table.dates:
        for position, values in varied.items():
            for value in values:
                if fold(value) in ("total", "totale", "all", "world"):
                    raise WorkbenchError(
                        f"'{value}' seems to be the sum of other rows, which would count twice. "
                        f"Choose it with region={{{table.names[position]!r}: {value!r}}}."
                    )
    return table


def _named(table: Table, region: str) -> Table:
    words = labels(table)
    matches = {i: found for i in words if (found := _matching(table, i, region)).rows}
    if not matches:
        known = dict.fromkeys(value for values in words.values() for value in values if value)
        hint = did_you_mean(region, known) if known else "The table names none: leave out region=."
        raise WorkbenchError(f"There is no region '{region}'. {hint}")
    first, *others = matches.values()
    if any(other.rows != first.rows for other in others):
        options = " or ".join(f"region={{{table.names[i]!r}: {region!r}}}" for i in matches)
        raise WorkbenchError(f"'{region}' stands in several columns. Give {options}.")
    for position in matches:
        blank = [row.line for row in table.rows if row[position] == ""]
        if blank and fold(table.names[position]) in (
            "country",
            "country region",
            "location",
            "region",
        ):
            warn(f"Rows with no '{table.names[position]}' were left out, from line {blank[0]}.")
    return first


def _refuse_mixture(table: Table, varied: dict[int, list[str]], chosen: bool) -> None:
    """Only the provinces of one country in a wide table are summed unasked."""
    countries = [i for i in varied if _COUNTRY.fullmatch(fold(table.names[i]))]
    parts = [i for i in varied if _PART.fullmatch(fold(table.names[i]))]
    if not table.dates:
        mixed = countries + parts
    else:
        named = chosen or any(_COUNTRY.fullmatch(fold(name)) for name in table.names)
        mixed = countries + [i for i in varied if not (named and i in parts)]
    if mixed:
        name, values = table.names[mixed[0]], [value for value in varied[mixed[0]] if value]
        example = f"{{..., {name!r}: {values[0]!r}}}" if chosen else repr(values[0])
        raise WorkbenchError(
            f"The rows belong to several regions or groups: '{name}' has {', '.join(values[:12])}"
            f"{', ...' if len(values) > 12 else ''}. Choose one with region={example}, "
            "or add them up with repeats='sum'."
        )
