"""Writes the marks of a class, and runs `workbench mark`."""

import os
import re
import sys
from typing import Any

from workbench.checking.exercises.marking import Marks, mark
from workbench.present import files
from workbench.present.text import inline_text
from workbench.present.writing import checked_path, write_whole


def _cell(value: Any) -> Any:
    """Where the list separator is a semicolon, a spreadsheet starts a new cell after one."""
    if not isinstance(value, str):
        return value
    return re.sub(r';(?=[\s"]*[-=+@])', ";'", inline_text(value))


def save_marks(marks: Marks, path: str | os.PathLike[str]) -> None:
    rows = [{name: _cell(value) for name, value in row.items()} for row in marks._rows()]
    write_whole(checked_path(path, (".csv",)), files.as_csv(rows))


def run_marking(exercises: str, folder: str, output: str | None, seconds: float) -> int:
    """The exit status: 1 if a person has to look at something."""
    if output is not None:
        checked_path(output, (".csv",))
    marks = mark(exercises, folder, seconds)
    print(marks)
    if output is not None:
        marks.save(output)
        print(f"Wrote {output}", file=sys.stderr)
    return int(any(script.review for script in marks.scripts))
