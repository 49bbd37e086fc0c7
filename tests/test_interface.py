"""What programs may rely on. A released line of interface.txt may gain options, but never goes."""

import subprocess
import sys
from pathlib import Path

import interface

import workbench as wb


def test_the_public_names_and_signatures_are_those_on_record():
    recorded = Path(interface.__file__).with_suffix(".txt").read_text(encoding="utf-8")
    assert list(interface.lines()) == recorded.splitlines()


def test_every_public_name_has_a_docstring_and_a_place_in_the_manual():
    page = (Path(__file__).parents[1] / "docs/interface.md").read_text(encoding="utf-8")
    for name in wb.__all__:
        assert getattr(wb, name).__doc__
        assert f"`wb.{name}`" in page


def test_help_loads_no_library():
    command = [sys.executable, "-X", "importtime", "-m", "workbench", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "workbench.cli" in loaded
    assert not loaded & {"numpy", "sympy", "numba", "pandas", "matplotlib", "IPython"}
    assert "analyze" in run.stdout
