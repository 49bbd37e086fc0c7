"""Writes reports and trajectories to files, whole or not at all."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from workbench.errors import WorkbenchError
from workbench.model import writer
from workbench.present import text
from workbench.present.document import Figure
from workbench.present.formats import blocks_of, embedded

REPORT_SUFFIXES = (".html", ".md", ".tex", ".txt", ".json")
SHEET_SUFFIXES = (*REPORT_SUFFIXES, ".csv")
SOLUTION_SUFFIXES = (".csv", ".json", ".png", ".svg", ".pdf")


def checked_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Refuses beforehand what could not be written afterwards."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise WorkbenchError(
            f"Cannot tell what to write to '{path}'. End it in {', '.join(suffixes)}."
        )
    if not target.parent.is_dir():
        raise WorkbenchError(f"The folder '{target.parent}' does not exist. Create it first.")
    return target


def write_whole(path: Path, content: str | bytes) -> None:
    partial = path.with_name(f".{os.getpid()}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        raise WorkbenchError(f"Cannot write '{path}': {error.strerror}.") from None
    finally:
        if os.path.exists(partial):
            partial.unlink()


def plain(value: Any) -> Any:
    if isinstance(value, sp.MatrixBase) or hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, sp.Basic):
        return writer.formula(value)
    if hasattr(value, "items"):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    def cell(value: Any) -> Any:
        value = json.dumps(value) if isinstance(value, dict | list) else value
        # A spreadsheet would run text that starts so as a formula.
        is_live = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_live else value

    buffer = io.StringIO()
    csv.writer(buffer).writerows([rows[0], *(map(cell, row.values()) for row in rows)])
    return "\ufeff" + buffer.getvalue()  # Without the mark, Excel misreads Greek.


def save_report(report: Any, path: str | os.PathLike[str]) -> None:
    """Markdown and LaTeX have their figures beside them, named after the report."""
    from workbench.present import latex, markdown, page
    from workbench.present.pictures import picture_bytes

    target = checked_path(path, SHEET_SUFFIXES if hasattr(report, "entries") else REPORT_SUFFIXES)

    def beside(figure: Figure, kind: str) -> str:
        name = f"{re.sub(r'[^A-Za-z0-9_-]', '-', target.stem)}-{figure.name}.{kind}"
        write_whole(target.with_name(name), picture_bytes(figure, kind, dpi=130))
        return name

    writers = {
        ".json": lambda: as_json(report.to_dict()),
        ".csv": lambda: as_csv(report.to_dict()["claims"]),
        ".txt": lambda: text.render(blocks_of(report)) + "\n",
        ".md": lambda: markdown.render(blocks_of(report), lambda figure: beside(figure, "png")),
        ".tex": lambda: latex.render(blocks_of(report), lambda figure: beside(figure, "pdf")),
        ".html": lambda: page.render(blocks_of(report), lambda figure: embedded(figure, "svg")),
    }
    write_whole(target, writers[target.suffix.lower()]())


def solution_text(solution: Any, names: Sequence[str], suffix: str) -> str:
    """CSV or JSON. A name starts with a letter, so no spreadsheet takes one for a formula."""
    columns = {name: solution[name] for name in names}
    if suffix == ".json":
        data = {"t": solution.t, "y": columns, "stats": solution.stats, "notes": solution.notes}
        return as_json(plain(data))
    rows = zip(*(column.tolist() for column in (solution.t, *columns.values())), strict=True)
    lines = [["t", *columns], *(map(repr, row) for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def save_solution(solution: Any, names: Sequence[str], target: Path) -> None:
    suffix = target.suffix.lower()
    if suffix in (".csv", ".json"):
        return write_whole(target, solution_text(solution, names, suffix))
    from workbench.present.pictures import picture_bytes

    figure = Figure("solution", "", lambda canvas: solution.plot(names, canvas.subplots()), (7, 4))
    return write_whole(target, picture_bytes(figure, suffix[1:], dpi=150))
