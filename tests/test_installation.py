"""The package outside its checkout, in a new environment: `make test-installation`."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from lab_server import fetch, lab_server

import workbench as wb

pytestmark = pytest.mark.installation
ROOT = Path(__file__).parent.parent


def run(*command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-2000:]
    return done


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(os.environ.get("WORKBENCH_PYTHON", sys.executable), "-m", "venv", ".", cwd=folder)
    return folder / ("Scripts" if os.name == "nt" else "bin")


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_commands_work(origin, programs, tmp_path):
    pip, command = [programs / "python", "-m", "pip", "--quiet"], programs / "workbench"
    source = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (source,) = tmp_path.glob("epi_workbench-*.whl")
    run(*pip, "uninstall", "--yes", "epi-workbench", cwd=tmp_path)
    run(*pip, "install", "--no-compile", source, cwd=tmp_path)

    (tmp_path / "mine.model").write_text("S' = -b S I; I' = b S I - I/2; b = 2; S(0) = 1")
    report = run(command, "analyze", "mine.model", "--json", cwd=tmp_path).stdout
    assert json.loads(report)["r0"]["value"] == 4
    assert "1.29884599" in run(command, "analyze", "seaiqhr", cwd=tmp_path).stdout

    with lab_server([command], tmp_path / "mine", tmp_path) as (address, token):
        tour = json.loads(fetch(f"{address}/api/contents/tour.ipynb?token={token}"))
    assert tour["content"]["cells"]
    for original in (ROOT / "notebooks").glob("*/exercises/*"):
        assert (tmp_path / "mine" / original.relative_to(ROOT / "notebooks")).is_file()


def test_the_panel_finds_its_files(programs, tmp_path):
    script = "import workbench as wb; print(wb.explore(wb.load('sir')).model.title, wb.__file__)"
    said = run(programs / "python", "-c", script, cwd=tmp_path).stdout
    assert wb.load("sir").title in said
    assert str(programs.parent) in said


def test_a_missing_extra_names_the_command_that_installs_it(programs, tmp_path):
    (tmp_path / "sir.xml").write_text(wb.load("sir").to_sbml(), encoding="utf-8")
    command = [programs / "workbench", "models", "sir.xml"]
    mend = run(*command, cwd=tmp_path, status=2).stderr.split("Install it with: ")[1]
    run(*shlex.split(mend), cwd=tmp_path)
    assert "beta" in run(*command, cwd=tmp_path).stdout
