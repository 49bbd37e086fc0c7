"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection
from pathlib import Path

from workbench.errors import WorkbenchError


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
    """Through a file beside it, which takes its place once it is on the disk."""
    target = Path(os.path.realpath(path))  # A link stays a link.
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise WorkbenchError(f"Cannot write '{path}': {error.strerror}.") from None
    finally:
        if os.path.exists(partial):
            partial.unlink()
