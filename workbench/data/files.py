"""From a text file or a workbook to rows of cells."""

import codecs
import csv
import datetime
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from workbench.data.cells import Cell, Row, fold
from workbench.data.dates import is_date
from workbench.data.numerals import is_number
from workbench.errors import WorkbenchError, did_you_mean, warn

# The comma comes late because it also stands inside numbers.
_SEPARATORS = "\t;|, "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad\x1a"))
_FULL_WIDTH = {ord(c) + 0xFEE0: c for c in "0123456789.-/"}
_PLAIN = _INVISIBLE | _FULL_WIDTH
# A spreadsheet's errors also start with '#', and must be reported.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+$)")


def read_rows(path: Path, encoding: str | None, sheet: str | None) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator (none for a workbook)."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise WorkbenchError(f"Cannot read the file: {error.strerror}.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise WorkbenchError("This is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, sheet), ""
    if sheet is not None:
        raise WorkbenchError("Only an .xlsx file has sheets. Leave out sheet=.")
    content = _decode(data, encoding).translate(_PLAIN)
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', content):
        separator, content = declared[1], content[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _score(content, candidate))
    return list(_split(content, separator)), separator


def _decode(data: bytes, encoding: str | None) -> str:
    name = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if not encoding and name == "utf-8" and data.count(0) > len(data) / 5:
        name = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(name)
    except LookupError:
        raise WorkbenchError(f"Unknown encoding '{name}'. Try encoding='cp1252'.") from None
    except UnicodeDecodeError:
        if encoding or name != "utf-8" or 0 in data:
            raise WorkbenchError(
                f"This is not {name} text. Save it as CSV in UTF-8, or give the right encoding=."
            ) from None
    warn("The file is not UTF-8 and was read as Windows-1252. If names look wrong, give encoding=.")
    return data.decode("cp1252", errors="replace")


def _split(content: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(content, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, begun = 1, False
    try:
        for cells in reader:
            # An open quote would swallow the rows below it without a trace.
            if any(_holds_rows(cell, separator) for cell in cells if "\n" in cell):
                raise csv.Error("a quotation mark is not closed")
            cells = [cell.strip() for cell in cells]
            if cells and _COMMENT.match(cells[0]):
                # Above the data a comment may be the header, as NumPy writes it.
                cells[0] = cells[0].lstrip("# ")
                cells = (
                    [] if begun or _values(cells) else cells[not cells[0] and separator == " " :]
                )
            if any(cells):
                begun = begun or _values(cells) == 2
                yield Row(line, [*cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise WorkbenchError(f"Line {line} is not valid CSV: {error}. Mend that line.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    return any(_values(line.split(separator)) == 2 for line in cell.split("\n")[1:])


def _values(cells: list) -> int:
    """How many cells are dates or numbers, up to the two that a row of data needs."""
    found = (cell for cell in cells if is_number(cell) or is_date(cell))
    return len(list(itertools.islice(found, 2)))


def _score(content: str, separator: str) -> int:
    lines = [line for line in content[:500_000].splitlines() if line.strip()][:60]
    rows = (next(csv.reader([line[:50_000]], delimiter=separator)) for line in lines)
    return sum(_values([cell.strip() for cell in row]) == 2 for row in rows)


def _workbook(data: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except Exception as error:  # openpyxl lets the errors of zipfile and XML parsers through.
        raise WorkbenchError(f"This is not a valid .xlsx file ({error}). Save it as CSV.") from None
    pages = {}
    for page in book.worksheets:
        cells = ([_cell(value) for value in row] for row in page.iter_rows(values_only=True))
        rows = [Row(line, row) for line, row in enumerate(cells, 1)]
        for merged in page.merged_cells.ranges:  # A region's name, written once for many rows.
            for row in rows[merged.min_row : merged.max_row]:
                name = rows[merged.min_row - 1][merged.min_col - 1]
                if not _values([name]):
                    row.cells[merged.min_col - 1] = name
        pages[page.title] = [row for row in rows if any(cell != "" for cell in row.cells)]
    if sheet is None:
        names = [name for name in pages if sum(_values(r.cells) == 2 for r in pages[name]) > 1]
        if len(names) > 1:
            raise WorkbenchError(
                f"Several sheets hold tables: {', '.join(names)}. Choose with sheet={names[0]!r}."
            )
        names = names or list(pages)
    elif not (names := [name for name in pages if fold(name) == fold(str(sheet))]):
        raise WorkbenchError(f"There is no sheet '{sheet}'. {did_you_mean(str(sheet), pages)}")
    for cell in itertools.chain.from_iterable(formulas[names[0]].iter_rows()):
        stored = book[names[0]][cell.coordinate]
        if cell.data_type == "f" and stored.value is None and stored.data_type == "n":
            raise WorkbenchError(
                f"The formula in {cell.coordinate} has no stored result. "
                "Open the file in a spreadsheet program and save it."
            )
    return pages[names[0]]


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).translate(_PLAIN).strip()
