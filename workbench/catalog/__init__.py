"""Published and classic models, as model files that a user could have typed."""

import os
from pathlib import Path

from workbench.errors import WorkbenchError, did_you_mean
from workbench.model import Model
from workbench.model.parser import parse_named
from workbench.model.source import read_text

_FOLDER = Path(__file__).parent


def models() -> list[str]:
    """The names in the catalogue."""
    return sorted(path.stem for path in _FOLDER.glob("*.model"))


def model_text(name_or_path: str | os.PathLike[str]) -> str:
    """The text of a file or, if there is none of that name, of a model in the catalogue."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise WorkbenchError(f"load takes a catalogue name or a path, not {name_or_path!r}.")
    name = os.fspath(name_or_path)
    path = Path(os.path.expanduser(name))
    if isinstance(name_or_path, str) and not os.path.isfile(path) and name.lower() in models():
        path = _FOLDER / f"{name.lower()}.model"
    elif not os.path.exists(path):
        if "=" in name:
            raise WorkbenchError("This looks like model text. Use parse for text, load for a file.")
        raise WorkbenchError(
            f"'{name}' is neither a file nor a model in the catalogue. "
            + did_you_mean(name, models())
        )
    return read_text(path)


def load(name_or_path: str | os.PathLike[str], scenario: str | None = None) -> Model:
    """A model from the catalogue or from a file, with the overrides of one of its scenarios."""
    model = parse_named(model_text(name_or_path), str(name_or_path))
    return model if scenario is None else model.with_scenario(scenario)
