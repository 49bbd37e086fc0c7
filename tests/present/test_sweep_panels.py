"""A sweep drawn with a panel for each state."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import workbench as wb

DECAY = "x' = -k x; y' = k x; total = x + y; k = 1, x(0) = 1"


@pytest.fixture
def family():
    yield wb.sweep(wb.parse(DECAY), {"k": [1, 2]}, 3)
    plt.close("all")


def test_each_panel_holds_its_own_state(family):
    x, y, total = family.plot(["x", "y", "total"])
    for run, k in enumerate([1, 2]):
        t = x.lines[run].get_xdata()
        assert x.lines[run].get_ydata() == approx(np.exp(-k * t), abs=1e-7)
        assert y.lines[run].get_ydata() == approx(1 - np.exp(-k * t), abs=1e-7)
        assert total.lines[run].get_ydata() == approx(1)
        assert x.lines[run].get_color() == y.lines[run].get_color()
    assert (x.get_ylabel(), y.get_ylabel()) == ("$x$", "$y$")


def test_the_one_legend_is_beside_the_top_right_panel(family):
    axes = family.plot(["x", "y"] * 3 + ["total"])  # Rows of four and three.
    assert [i for i, ax in enumerate(axes) if ax.get_legend()] == [3]
    grid = plt.subplots(2, 2)[1]
    assert family.plot(["x", "y"] * 2, ax=grid) == list(grid.flat)
    assert [i for i, ax in enumerate(grid.flat) if ax.get_legend()] == [1]


def test_many_runs_share_one_colour_bar(family):
    many = wb.sweep(family.model, {"k": np.linspace(1, 2, 20)}, 1)
    axes = many.plot(many.model.states)
    assert len(axes[0].figure.axes) == 3
    assert not any(ax.get_legend() for ax in axes)


def test_one_name_gives_one_axes(family):
    ax = plt.subplots()[1]
    assert family.plot("x", ax=ax) is ax
    assert family.plot(family.model.states[1]).get_ylabel() == "$y$"


def test_states_and_axes_must_match(family):
    with pytest.raises(wb.WorkbenchError, match="2, not 1"):
        family.plot(["x", "y"], ax=plt.subplots()[1])
    with pytest.raises(wb.WorkbenchError, match="at least one"):
        family.plot([])
