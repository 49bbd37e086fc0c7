"""Errors that a user can mend, and warnings about results that a user should doubt."""

import difflib
import importlib
import inspect
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parent)


class WorkbenchError(Exception):
    """The base of every error that the user can mend. Its message names the cause and the mend."""


class WorkbenchWarning(UserWarning):
    """A result rests on something that the user should know of."""


def warn(message: str) -> None:
    """Issue a `WorkbenchWarning` that points at the caller's line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, WorkbenchWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """For trial computations, whose doubts are not about anything that the user asked for."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WorkbenchWarning)
        yield


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    names = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def import_extra(module: str, package: str, purpose: str) -> Any:
    """A module that is not installed by default, or an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise WorkbenchError(
            f"{purpose} needs {package}. Install it with: "
            f"{shlex.quote(sys.executable)} -m pip install {package}"
        ) from None
