"""What a model says about given times."""

import math
import pickle

import pytest

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.errors.WorkbenchWarning")
SIR = """
S' = -beta S I/N
I' = beta S I/N - gamma I
parameter: N
N(0) = S(0) + I(0)
beta = 0.5, gamma = 0.1, T = 20, cut = 0.25, on = 1, S(0) = 990, I(0) = 100 gamma
"""
TIMED = wb.parse(
    SIR
    + """
from t = T if on == 1: beta = cut beta
from t = 2 T: gamma = 0.2
at t = T/2: S = 0.7 S
[seeded]
on day 3: I = I + 1
N = 5
"""
)


def test_text_parses_back():
    for model in (TIMED, TIMED.with_scenario("seeded"), TIMED.with_values(N=7), TIMED.at_time(25)):
        assert wb.parse(model.to_text()) == model == pickle.loads(pickle.dumps(model))


def test_a_scenario_replaces_only_the_kind_of_line_that_it_has():
    model = TIMED.with_scenario("seeded")
    assert [jump.time for jump in model.jumps] == [3]
    assert [change.time for change in model.schedule] == [20, 40]
    assert model.values["N"] == 5


@pytest.mark.parametrize(
    ("values", "t", "expected"),
    [
        ({}, 19.9, 5),
        ({}, 20, 1.25),
        ({}, 40, 0.625),
        ({"T": 5, "cut": 0.5}, 6, 2.5),
        ({"on": 0}, 25, 5),
        ({"beta": 1}, 25, 2.5),
    ],
)
def test_r0_at_a_time(values, t, expected):
    frozen = TIMED.with_values(values).at_time(t)
    assert wb.r0(frozen).value == pytest.approx(expected)
    assert frozen.initial_values() == (990, 10)
    assert not frozen.schedule + frozen.jumps


def test_reports_state_the_time():
    assert "these are for t = 0" in str(wb.analyze(TIMED))
    assert "those at t = 22.5" in str(wb.analyze(TIMED.at_time(22.5)))
    assert "those at t = 22.5" in str(wb.r0(TIMED.at_time(22.5)))
    grid = {"beta": [0.05, 0.5], "gamma": [0.1, 0.2]}
    for result in (wb.r0_surface(TIMED, grid), wb.stability_map(TIMED, grid)):
        assert "these are for t = 0" in " ".join(result.notes)


def test_explicit_time_is_frozen():
    model = wb.parse(
        "I' = b I (1 - I) - g I\nb = piecewise(2, week < T, 1) exp(-t/10)\nweek = t/7, g = 0.1\n"
        "T = 1"
    )
    for t, b in ((5, 2 * math.exp(-0.5)), (10, math.exp(-1))):
        frozen = model.at_time(t)
        assert wb.r0(frozen).value == pytest.approx(10 * b)
        assert wb.parse(frozen.to_text()) == frozen


@pytest.mark.parametrize("t", [-1, math.nan, "3", 2])
def test_times_that_cannot_be_frozen(t):
    with pytest.raises(wb.WorkbenchError, match="time"):
        wb.parse("y' = 1/(t - 2)").at_time(t)


def test_r0_over_a_range_follows_a_value_from_the_start():
    model = wb.parse(
        "I' = b I (1 - I) - I\nparameter: b\nb(0) = piecewise(9, 0.4 < k < 0.45, 2)\nk = 1, c = 1"
    )
    surface = wb.r0_surface(model, {"k": [0.1, 0.2, 0.42, 0.6, 0.7, 0.8, 1], "c": [1, 2]})
    assert sorted(set(surface.to_frame().to_numpy().ravel())) == [2, 9]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("at t = 1: beta = 0", "changes with 'from t"),
        ("from t = 1: S = 0", "jumps with 'at t"),
        ("from t = 1: beta = I", "Make beta a state"),
        ("at t = I: S = 0", "I changes during it"),
        ("at t = 1 if I > 5: S = 0", "I changes during it"),
        ("from t = T: T = 2 T", "T changes during it"),
        ("at t = 1: S = cutt S", "Did you mean 'cut'"),
        ("at t = -1: S = 0", "starts at t = 0"),
        ("at t = 1: S = 0, S = 1", "already has"),
        ("parameter: U\nat t = U: S = 0", "U needs a value"),
        ("from t = 1: beta = 1/(on - 1)", "division by zero"),
        ("0 < beta < 1\nfrom t = 1: beta = 3 beta", "outside its range"),
        ("beta(0) = S(0)", "not a state"),
        ("parameter: M\nM(0) = 2 M", "refers to itself"),
        ("x' = floor(S)", "no state"),
    ],
)
def test_errors(line, words):
    with pytest.raises(wb.ParseError, match=words):
        wb.parse(SIR + line)
