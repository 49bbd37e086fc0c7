"""Output files are written whole or not at all."""

import os
import subprocess
import sys

import pytest

import workbench as wb
from workbench.cli import main

# The limit on a file's size stands in for a disk that fills up during the writing.
ON_A_FULL_DISK = """
import resource, signal, sys
from workbench.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for name in sys.argv[1:]:
    command = {"csv": "solve", "png": "solve", "html": "analyze"}.get(name[4:], "export")
    main([command, "sir", "-o", f"warm{name[3:]}"])
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
    print(main([command, "sir", "-o", name]))
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_old_file_and_no_other(tmp_path):
    names = [f"old.{suffix}" for suffix in ("csv", "png", "html", "model", "xml", "svg")]
    for name in names:
        (tmp_path / name).write_text("mine")
    command = [sys.executable, "-c", ON_A_FULL_DISK, *names]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.split() == ["2"] * len(names), run.stderr
    assert run.stderr.count("Cannot write") == len(names)
    left = {p.name: p.read_text() for p in tmp_path.iterdir() if not p.name.startswith("warm")}
    assert left == dict.fromkeys(names, "mine")


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_a_private_mode_survive(tmp_path):
    real, link = tmp_path / "real.model", tmp_path / "link.model"
    real.touch(0o600)
    link.symlink_to(real)
    assert main(["export", "sis", "-o", str(link)]) == 0
    assert link.is_symlink()
    assert wb.load(real) == wb.load("sis")
    assert real.stat().st_mode & 0o777 == 0o600
