"""Plots of results, with mathematical labels and colours that the colour-blind can tell apart."""

import importlib
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np
from flint import arb

from workbench.errors import WorkbenchError
from workbench.model.names import canonical_name
from workbench.model.numbers import to_float
from workbench.present.latex_math import symbol_latex
from workbench.solvers import Solution
from workbench.studies.analysis import Analysis
from workbench.symbolic.sectors import unstable_angle
from workbench.symbolic.stability import Stability

# Okabe and Ito's palette, without its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_MOST_PANELS, _MOST_BARS = 12, 20
# The modules that register further plots. They import this one, so they are loaded on demand.
_PLOTTERS = ("dynamics", "sweeps", "influences", "fits")


def symbol_label(name: object) -> str:
    return f"${symbol_latex(str(name))}$"


def styled(ax: Any = None) -> Any:
    """The given axes, or new ones, without the top and right frame."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


@singledispatch
def plot(result: object, *args: Any, **options: Any) -> Any:
    for module in _PLOTTERS:
        importlib.import_module(f"workbench.present.{module}")
    if plot.dispatch(type(result)) is plot.dispatch(object):
        raise TypeError(f"No plot is registered for {type(result).__name__}.")
    return plot(result, *args, **options)


@plot.register
def _(
    solution: Solution, states: Any = None, ax: Any = None, label: str | None = None, **line: Any
) -> Any:
    """`states` are names of states or definitions; other options go to matplotlib's `plot`."""
    if hasattr(states, "spines"):
        states, ax = None, states
    names = solution.model.states if states is None else states
    names = [names] if isinstance(names, str) or not hasattr(names, "__iter__") else list(names)
    curves = [solution[name] for name in names]
    ax = styled(ax)
    for name, curve in zip(names, curves, strict=True):
        index = len(ax.lines)
        look = {
            "color": COLOURS[index % len(COLOURS)],
            "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
        }
        look = {
            key: value
            for key, value in look.items()
            if {"color": "c", "linestyle": "ls"}[key] not in line
        }
        text = symbol_label(canonical_name(name))
        text = text if label is None else label if len(names) == 1 else f"{text}, {label}"
        ax.plot(solution.t, curve, label=text, **(look | line))
    ax.set_xlabel("$t$")
    ax.margins(x=0)
    if len(names) == 1 and label is not None:
        ax.set_ylabel(symbol_label(canonical_name(names[0])))
    if len(ax.lines) <= 24:
        ax.legend(
            frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(ax.lines) // 14
        )
    return ax


@plot.register
def _(result: Stability, ax: Any = None) -> Any:
    """The eigenvalues, and the region in which the operator makes one unstable."""
    if result.eigenvalues is None:
        raise WorkbenchError("There are no eigenvalues to plot while a value is missing.")
    ax, values = styled(ax), result.eigenvalues
    reach = 1.2 * np.abs(values).max() or 1.0
    orders = set(result.operator.orders(result.equilibrium.model.states))
    if len(orders) == 1:
        radii = np.linspace(1e-3, 1.5, 40) * reach
        angles = np.minimum(
            [to_float(unstable_angle(result.operator, min(orders), arb(r))) for r in radii], np.pi
        )
        edge = np.concatenate(
            [radii * np.exp(1j * angles), radii[-1] * np.exp(1j * np.linspace(angles[-1], 0, 30))]
        )
        edge = np.concatenate([edge, edge[::-1].conj()])
        ax.fill(edge.real, edge.imag, color=COLOURS[1], alpha=0.15, linewidth=0)
    ax.axhline(0, color="0.7", linewidth=0.6)
    ax.axvline(0, color="0.7", linewidth=0.6)
    ax.plot(values.real, values.imag, "x", color=COLOURS[0], markersize=7, markeredgewidth=1.6)
    ax.set(
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        xlabel="real part",
        ylabel="imaginary part",
        aspect="equal",
    )
    ax.set_title(result.verdict, fontsize="medium")
    return ax


@plot.register
def _(report: Analysis, *args: Any, **options: Any) -> Any:
    if report.solution is None:
        raise WorkbenchError(
            f"There is no trajectory to plot. {report.unfinished['the trajectory']}"
        )
    return plot(report.solution, *args, **options)


def draw_spectra(canvas: Any, results: Sequence[tuple[str, Stability]]) -> None:
    for ax, (title, result) in zip(
        canvas.subplots(1, len(results), squeeze=False)[0], results, strict=True
    ):
        plot(result, ax).set_title(f"{title}: {result.verdict}", fontsize="medium")


def draw_indices(canvas: Any, table: Any) -> None:
    values = table["index"][np.isfinite(table["index"]) & (table["index"] != 0)]
    values = values.sort_values(key=abs).iloc[-_MOST_BARS:]
    ax = styled(canvas.subplots())
    bars = ax.barh(
        [symbol_label(name) for name in values.index],
        values,
        color=[COLOURS[int(v > 0)] for v in values],
    )
    ax.bar_label(bars, fmt="%.3g", padding=3, fontsize="small")
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.margins(x=0.18, y=0.02)
    ax.set_xlabel("sensitivity index of $R_0$")


def draw_panels(canvas: Any, solution: Solution) -> None:
    """A panel for each state, since their scales can differ by orders of magnitude."""
    states = solution.model.states[:_MOST_PANELS]
    rows = -(-len(states) // 4)
    columns = -(-len(states) // rows)
    for index, state in enumerate(states):
        ax = styled(canvas.add_subplot(rows, columns, index + 1))
        ax.plot(solution.t, solution[state], color=COLOURS[0], linewidth=1.3)
        ax.set_title(symbol_label(state))
        ax.set_xlabel("$t$" if index + columns >= len(states) else "")
        ax.ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)
        ax.tick_params(labelsize="small")
        ax.margins(x=0)
