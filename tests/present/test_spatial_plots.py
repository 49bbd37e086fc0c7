"""Attractors and R0 surfaces in three dimensions."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import workbench as wb

# The unit circle attracts, at the height z = 2.
CIRCLE = """
x' = x - y - x (x^2 + y^2); y' = x + y - y (x^2 + y^2); z' = 2 - z
x(0) = 0.1
"""


@pytest.fixture
def ax():
    yield plt.figure().add_subplot(projection="3d")
    plt.close("all")


def test_a_cycle_is_drawn_in_three_states(ax):
    cycle = wb.attractor(wb.parse(CIRCLE))
    for drawn in (cycle.plot(ax=ax), cycle.plot(["x", "y", "z"])):
        x, y, z = drawn.lines[-1].get_data_3d()
        assert np.hypot(x, y) == approx(1, abs=1e-5)
        assert z == approx(2, abs=1e-5)
        assert drawn.get_zlabel() == "$z$"
    with pytest.raises(wb.WorkbenchError, match="plain axes"):
        cycle.plot(["x", "y"], ax=ax)
    with pytest.raises(wb.WorkbenchError, match="For one"):
        cycle.plot("x")


def test_an_equilibrium_is_a_point_in_three_states(ax):
    point = wb.attractor(wb.parse("x' = 1 - x; y' = 2 - y; z' = 3 - z"))
    assert np.ravel(point.plot(["z", "x", "y"], ax=ax).lines[-1].get_data_3d()) == approx([3, 1, 2])


@pytest.mark.parametrize("names", [("beta", "gamma"), ("gamma", "beta")])
def test_a_surface_is_seen_from_its_low_corner(ax, names):
    """R0 = β/γ is least at a low β and a high γ."""
    surface = wb.r0_surface(wb.load("sir"), dict.fromkeys(names, np.linspace(0.1, 0.5, 9)))
    angle = np.radians(surface.plot("surface", ax=ax).azim)
    eye = dict(zip(names, (np.cos(angle), np.sin(angle)), strict=True))
    assert eye["beta"] < 0 < eye["gamma"]


def test_the_threshold_lies_over_the_surface_and_a_chosen_view_is_kept(ax):
    grid = dict.fromkeys(("beta", "gamma"), np.linspace(0.1, 0.5, 9))
    ax.view_init(azim=130)
    wb.r0_surface(wb.load("sir"), grid).plot("surface", ax=ax)
    ax.figure.canvas.draw()
    surface, line = ax.collections
    assert line.get_zorder() > surface.get_zorder()
    assert ax.azim == 130
