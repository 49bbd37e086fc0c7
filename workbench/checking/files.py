"""Claims files: TOML that names a model and lists claims about it."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from workbench.catalog import load, models
from workbench.checking.judge import check
from workbench.checking.verdict import CONFIRMED, REFUTED, UNDECIDED, Check
from workbench.display import Displayable, present
from workbench.errors import WorkbenchError, did_you_mean, quietly
from workbench.model import Model
from workbench.model.overrides import with_operator_text, with_settings
from workbench.model.parser import parse_named
from workbench.model.source import read_text
from workbench.symbolic.reproduction import with_split

FORMAT = 1
_NUMBER = (int, Decimal)
_SHARED: dict[str, Any] = {
    "model": str,
    "scenario": str,
    "set": str,
    "operator": str,
    "definitions": dict,
}
_FILE_KEYS = _SHARED | {"format": int, "title": str, "about": str, "claim": list, "unchecked": list}
_CLAIM_KEYS = _SHARED | {
    **{"label": str, "note": str, "quantity": str, "claim": (str, list, dict, bool, *_NUMBER)},
    **{"given": (str, list), "at_values": bool, "symbols": (str, list), "polynomial": list},
    **{"infected": (str, list), "new_infections": dict, "until": _NUMBER, "expect": str},
}
_OPTIONS = ("given", "at_values", "symbols", "polynomial")


@dataclass(frozen=True)
class Entry:
    """One claim of a file. It has a `result`, or an `error` if it could not be read."""

    label: str
    line: int
    fields: Mapping[str, Any]
    result: Check | None = None
    error: str = ""

    @property
    def verdict(self) -> str:
        return self.result.verdict if self.result else "error"

    @property
    def is_as_expected(self) -> bool:
        """Whether the verdict is the recorded one; without a record, whether it is confirmed."""
        return self.verdict == self.fields.get("expect", CONFIRMED)


@dataclass(frozen=True, repr=False)
class CheckedFile(Displayable):
    """The `entries` of a claims file, each with `.label`, `.verdict` and `.result`."""

    path: Path
    title: str
    about: str
    model: Model
    definitions: Mapping[str, Any]
    entries: tuple[Entry, ...]
    unchecked: tuple[tuple[str, str], ...]

    def to_dict(self) -> dict[str, Any]:
        return dict(present("data").claims_data(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sheet; the suffix chooses .md, .html, .tex, .txt, .json or .csv."""
        present("files").save_report(self, path)


class _Source:
    """The file's text, for finding the line of a key; TOML readers keep none."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path).lstrip("\ufeff").rstrip("\x1a")
        self.text = re.sub(r"\r\n?", "\n", self.text).replace("\u00a0", " ")
        self.lines = self.text.split("\n")
        self.starts = [
            i for i, line in enumerate(self.lines, 1) if re.match(r"\s*\[\[\s*claim\s*\]\]", line)
        ]

    def parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text, parse_float=Decimal)
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            hint = " Put LaTeX in single quotes, where a backslash is itself." * ("\\" in self.text)
            found = re.search(r"line (\d+)", str(error))
            raise self.error(
                f"This is not valid TOML: {error}.{hint}",
                int(found[1]) if found else len(self.lines),
            ) from None

    def line_of(self, key: str, start: int = 1) -> int:
        end = next((line for line in self.starts if line > start), len(self.lines) + 1)
        pattern = re.compile(rf"\s*\[*(?:claim\.)?{re.escape(key)}\s*[=.\]]")
        return next(
            (
                i
                for i in range(start + (start in self.starts), end)
                if pattern.match(self.lines[i - 1])
            ),
            start,
        )

    def error(self, problem: str, line: int) -> WorkbenchError:
        return WorkbenchError(f"{self.path}, line {line}: {problem}")

    def check_keys(self, table: Any, allowed: Mapping[str, Any], start: int) -> None:
        if not isinstance(table, dict):
            raise self.error("Each claim is a table that starts with [[claim]].", start)
        for key, value in table.items():
            if key not in allowed:
                raise self.error(
                    f"Unknown key '{key}'. {did_you_mean(key, allowed)}", self.line_of(key, start)
                )
            if not isinstance(value, allowed[key]):
                kind = allowed[key][0] if isinstance(allowed[key], tuple) else allowed[key]
                wanted = {
                    str: "text in quotes",
                    dict: "a table",
                    list: "a list",
                    bool: "true or false",
                }
                raise self.error(
                    f"'{key}' takes {wanted.get(kind, 'a number')}.", self.line_of(key, start)
                )
            if allowed[key] is not list and _has_control_character(value):
                problem = "A backslash here became a control character. Put LaTeX in single quotes."
                raise self.error(problem, self.line_of(key, start))


def _has_control_character(value: Any) -> bool:
    """In double quotes, TOML reads the start of \\beta, \\frac, \\theta and \\rho as one."""
    if isinstance(value, dict | list):
        return any(
            map(_has_control_character, value.values() if isinstance(value, dict) else value)
        )
    return isinstance(value, str) and bool(
        re.search(r"[\b\f\r]|\t(?:heta|au|imes|ilde|ext|frac)|\nu\b", value)
    )


def _model(fields: Mapping[str, Any], folder: Path) -> Model:
    name = fields["model"]
    if "=" in name:
        model = parse_named(name, "the model")
    else:
        model = load(name if name in models() and not (folder / name).is_file() else folder / name)
    model = model.with_scenario(fields["scenario"]) if "scenario" in fields else model
    model = (
        with_operator_text(model, fields["operator"], "operator") if "operator" in fields else model
    )
    model = with_settings(model, fields["set"], "set") if "set" in fields else model
    model = replace(model, t_end=float(fields["until"])) if "until" in fields else model
    return with_split(model, fields.get("infected"), fields.get("new_infections"))


def _verdict_on(fields: Mapping[str, Any], shared: Mapping[str, Any], folder: Path) -> Check:
    """Everything but `expect` goes in: the record of a verdict never helps to reach one."""
    if missing := [key for key in ("quantity", "claim") if key not in fields]:
        raise WorkbenchError(f"The claim has no '{missing[0]}'. Add one.")
    inherited = {} if "model" in fields else shared
    is_about_model = not fields["quantity"].strip().startswith("criterion.")
    definitions = {
        **(inherited if is_about_model else {}).get("definitions", {}),
        **fields.get("definitions", {}),
    }
    options = {key: fields[key] for key in _OPTIONS if key in fields}
    with quietly():
        model = _model({**inherited, **fields}, folder)
        return check(model, fields["quantity"], fields["claim"], definitions=definitions, **options)


def _entry(source: _Source, fields: Any, index: int, shared: Mapping[str, Any]) -> Entry:
    line = source.starts[index] if index < len(source.starts) else source.line_of("claim")
    known = fields if isinstance(fields, dict) else {}
    entry = Entry(str(known.get("label", f"Claim {index + 1}")), line, known)
    try:
        source.check_keys(fields, _CLAIM_KEYS, line)
        if fields.get("expect", CONFIRMED) not in (CONFIRMED, REFUTED, UNDECIDED):
            raise source.error(
                "'expect' is confirmed, refuted or undecided.", source.line_of("expect", line)
            )
    except WorkbenchError as error:
        return replace(entry, error=str(error))
    try:
        asked = {key: value for key, value in fields.items() if key != "expect"}
        return replace(entry, result=_verdict_on(asked, shared, source.path.parent))
    except WorkbenchError as error:
        problem = str(error).removeprefix("Line 1:")
        return replace(entry, error=str(source.error(problem, source.line_of("claim", line))))


def check_file(path: str | os.PathLike[str]) -> CheckedFile:
    """Check every claim of a TOML file. A claim that cannot be read does not stop the others."""
    source = _Source(Path(path))
    data = source.parsed()
    source.check_keys(data, _FILE_KEYS, 1)
    if data.get("format", FORMAT) != FORMAT:
        raise source.error(
            f"This version reads format {FORMAT}. Upgrade it.", source.line_of("format")
        )
    if "model" not in data or not data.get("claim"):
        raise source.error("A claims file needs 'model = ...' and at least one [[claim]].", 1)
    shared = {key: data[key] for key in _SHARED if key in data}
    try:
        model = _model(shared, source.path.parent)
    except WorkbenchError as error:
        raise source.error(str(error), source.line_of("model")) from None
    for item in data.get("unchecked", ()):
        source.check_keys(item, {"label": str, "note": str}, source.line_of("unchecked"))
    return CheckedFile(
        source.path,
        data.get("title", source.path.stem),
        data.get("about", ""),
        model,
        data.get("definitions", {}),
        tuple(_entry(source, fields, index, shared) for index, fields in enumerate(data["claim"])),
        tuple((item.get("label", ""), item.get("note", "")) for item in data.get("unchecked", ())),
    )
