"""The lessons' exercises against their worked solutions."""

import math
import re
from pathlib import Path

import nbformat
import pytest

import workbench as wb

COURSE = Path(__file__).parents[2] / "notebooks" / "classroom"
LESSONS = sorted(path.stem for path in COURSE.glob("*.ipynb"))


def lesson_for(student, name, folder):
    return wb.load_exercises(COURSE / "exercises" / f"{name}.toml", student, folder / student)


def solutions_to(name):
    """By id: the answer, and the wrong answers that the solution warns of."""
    text = (COURSE / "solutions" / f"{name}.md").read_text(encoding="utf-8")
    found = re.findall(
        r"^## (\S+)\n.*?Answer:\*\* `(.*?)`\s+\*\*Not:(.*?)(?=^## |\Z)", text, re.S | re.M
    )
    return {id_: (answer, re.findall("`(.*?)`", wrong)) for id_, answer, wrong in found}


def test_each_exercise_is_in_its_lesson_and_has_a_solution(tmp_path):
    count = 0
    for name in LESSONS:
        ids = [exercise.id for exercise in lesson_for("me", name, tmp_path / name)]
        cells = nbformat.read(COURSE / f"{name}.ipynb", as_version=4).cells
        shown = [m[1] for cell in cells if (m := re.fullmatch(r'lesson\["(.*)"\]', cell.source))]
        assert ids == shown == list(solutions_to(name))
        count += len(ids)
    assert len(LESSONS) >= 6
    assert count >= 30


@pytest.mark.parametrize("name", LESSONS)
def test_solutions_are_right_and_the_usual_slips_are_not(name, tmp_path):
    lesson = lesson_for("me", name, tmp_path)
    for id_, (answer, slips) in solutions_to(name).items():
        exercise = lesson[id_]
        assert slips
        for slip in slips:
            feedback = exercise.check(slip)
            assert feedback.verdict == "wrong", (id_, slip, feedback)
            assert feedback.hints
            # Whatever in the feedback looks like an answer must not be one.
            for said in re.findall(r"(?:gives?|is) (-?\d[\d./]*\d|-?\d)\b", feedback.message):
                assert not exercise.check(said), (id_, feedback)
            told = " ".join([feedback.message, *feedback.hints])
            assert len(answer) < 3 or answer.isalpha() or answer not in told
        assert exercise.check(answer).verdict == "right", (id_, exercise.check(answer))
    assert "to do" not in repr(lesson)


@pytest.mark.parametrize("student", ["s01", "s02", "s03"])
def test_the_worked_methods_serve_other_students(student, tmp_path):
    peak = lesson_for(student, "1-sir", tmp_path / "1")["peak"]
    rho = 1000 * float(peak.model.values["gamma"] / peak.model.values["beta"])
    assert peak.check(f"{1000 - rho - rho * math.log(999 / rho):.3g}")
    critical = lesson_for(student, "6-memory", tmp_path / "6")["critical"]
    a, b = (float(critical.model.values[name]) for name in "ab")
    assert critical.check(f"{2 / math.pi * math.acos(a / (2 * math.sqrt(b))):.3g}")
    count = lesson_for(student, "4-routh-hurwitz", tmp_path / "4")["count"]
    a, b, c = (count.model.values[name] for name in "abc")
    assert count.check(1 if c < 0 else 2 if c > a * b else 0)
