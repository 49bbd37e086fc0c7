"""Shows and plots sweeps, orbit diagrams, and R0 along parameters."""

from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import WorkbenchError
from workbench.model import writer
from workbench.present import document as doc
from workbench.present.latex_math import symbol_latex
from workbench.present.plots import COLOURS, plot, styled, symbol_label
from workbench.studies.orbits import OrbitDiagram
from workbench.studies.outputs import curve_name, usual_curve
from workbench.studies.surfaces import R0Surface, R0Threshold
from workbench.studies.sweeps import Sweep

_MOST_ROWS, _MOST_IN_LEGEND = 24, 14
_DASHES = ("-", "--", ":", "-.")


def knob_label(name: str) -> str:
    """For a parameter, an initial value or the order."""
    if name.endswith("(0)"):
        return f"${symbol_latex(name.removesuffix('(0)'))}(0)$"
    return name if name == "order" else symbol_label(name)


def frame_table(frame: pd.DataFrame) -> list[doc.Block]:
    """The first rows of a table, with its index."""
    rows = [
        [cell if isinstance(cell, str) else doc.number_text(float(cell), 6) for cell in row]
        for row in frame.iloc[:_MOST_ROWS].itertuples()
    ]
    table = doc.Table([str(frame.index.name), *map(str, frame.columns)], rows)
    more = len(frame) - _MOST_ROWS
    return [table, *([doc.say(f"And {more:,} more rows.")] if more > 0 else [])]


def side_legend(ax: Any) -> None:
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


@doc.describe.register
def _(result: Sweep) -> list[doc.Block]:
    name, table = usual_curve(result.model), result.settings
    curves = result[name]
    table[f"Largest {name}"], table[f"Last {name}"] = curves.max(axis=1), curves[:, -1]
    lead = f"{len(table):,} trajectories at {len(result.t):,} times, to t = {result.t[-1]:g}."
    return [doc.say(lead), *frame_table(table), *doc.notes(result.notes)]


@plot.register
def _(result: Sweep, state: Any = None, ax: Any = None, **line: Any) -> Any:
    """One state or definition in every run. Many runs are coloured by the first number varied."""
    import matplotlib as mpl

    name = usual_curve(result.model) if state is None else curve_name(result.model, state)
    ax, knobs, rows = styled(ax), result._knobs, result._rows
    numeric = [i for i, knob in enumerate(knobs) if knob.kind != "operator"]
    shaded = next((i for i in numeric if len({row[i] for row in rows}) > 1), None)
    if len(rows) > _MOST_IN_LEGEND and shaded is not None:
        values = [row[shaded] for row in rows]
        scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(min(values), max(values)), "viridis")
        looks = [{"color": scale.to_rgba(value), "linewidth": 0.9} for value in values]
        ax.figure.colorbar(scale, ax=ax, label=knob_label(knobs[shaded].label))
    else:
        # A colour for each value of the last thing varied, and a dash for those of the others.
        period = min(len({row[-1] for row in rows}), len(COLOURS))
        period = period if len(rows) <= period * len(_DASHES) else len(COLOURS)
        looks = [
            {
                "color": COLOURS[run % period],
                "linestyle": _DASHES[run // period % len(_DASHES)],
                "label": ", ".join(
                    writer.operator_text(x)
                    if knob.kind == "operator"
                    else f"{knob_label(knob.label)} = {x:.4g}"
                    for knob, x in zip(knobs, row, strict=True)
                    if knob.kind != "order" or len(numeric) == len(knobs)  # An operator shows it.
                )
                + " (failed)" * (run in result.failures),
            }
            for run, row in enumerate(rows)
        ]
    line = mpl.cbook.normalize_kwargs(line, mpl.lines.Line2D)
    for curve, look in zip(result[name], looks, strict=True):
        ax.plot(result.t, curve, **(look | line))
    ax.set(xlabel="$t$", ylabel=symbol_label(name))
    ax.margins(x=0)
    if "label" in looks[0]:
        side_legend(ax)
    return ax


@doc.describe.register
def _(result: OrbitDiagram) -> list[doc.Block]:
    turning = sum(bool(len(a) or len(b)) for a, b in zip(result.maxima, result.minima, strict=True))
    lead = (
        f"An orbit diagram of {result.state} at {len(result.values):,} values of "
        f"{result.parameter}, from {result.values.min():g} to {result.values.max():g}. Between "
        f"t = {result.transient:g} and {result.t_end:g} it turns at {turning:,} of them."
    )
    return [doc.say(lead), *doc.notes(result.notes)]


@plot.register
def _(result: OrbitDiagram, ax: Any = None, **marks: Any) -> Any:
    ax, table = styled(ax), result.to_frame()
    size = 1.2 if len(result.values) > 100 else 4
    labels = {"maximum": "maxima", "minimum": "minima", "last": "last value"}
    for (kind, label), colour in zip(labels.items(), (COLOURS[0], COLOURS[1], "0.2"), strict=True):
        points = table.iloc[:, 0][table.iloc[:, 1] == kind]
        if len(points):
            look = {"markersize": size, "color": colour, "label": label, "rasterized": True}
            ax.plot(points.index, points, ".", **(look | marks))
    ax.set(xlabel=knob_label(result.parameter), ylabel=symbol_label(result.state))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), markerscale=8 / size)
    return ax


@doc.describe.register
def _(result: R0Surface) -> list[doc.Block]:
    values, (across, down) = result.values, result.parameters
    lead = (
        f"R0 at {len(result.x):,} values of {across} and {len(result.y):,} of {down}. It runs from "
        f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}, and is below 1 at "
        f"{(values < 1).sum():,} of the {values.size:,} points."
    )
    return [doc.say(lead), *doc.notes(result.notes)]


@plot.register
def _(result: R0Surface, kind: str = "contour", ax: Any = None, **options: Any) -> Any:
    """Filled contours, or with `kind="surface"` a view in three dimensions."""
    import matplotlib.pyplot as plt

    if kind not in ("contour", "surface"):
        raise WorkbenchError(f"kind is 'contour' or 'surface', not {kind!r}.")
    grid = (*np.meshgrid(result.x, result.y), np.ma.masked_invalid(result.values))
    if kind == "contour":
        ax = styled(ax)
        filled = ax.contourf(*grid, **({"levels": 14, "cmap": "viridis"} | options))
        ax.figure.colorbar(filled, ax=ax, label="$R_0$")
    else:
        if ax is None:
            ax = plt.figure(figsize=(7, 5)).add_subplot(projection="3d", computed_zorder=False)
        elif ax.name != "3d":
            raise WorkbenchError("A surface needs axes made with projection='3d'.")
        ax.plot_surface(*grid, **({"cmap": "viridis", "alpha": 0.85} | options))
        ax.set_zlabel("$R_0$")
    if grid[2].min() < 1 < grid[2].max():
        ax.contour(*grid, levels=[1], colors=COLOURS[1], linewidths=2.2)
        handle = plt.Line2D([], [], color=COLOURS[1], linewidth=2.2, label="$R_0 = 1$")
        ax.legend(handles=[handle], frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    ax.set(xlabel=knob_label(result.parameters[0]), ylabel=knob_label(result.parameters[1]))
    return ax


@doc.describe.register
def _(result: R0Threshold) -> list[doc.Block]:
    sentences = [
        f"R0 crosses 1 at {result.parameter} = {value:.9g}, and is less just {side} that."
        for value, side in result.to_frame().iloc[:, 0].items()
    ]
    if result.current is not None:
        sentences.append(f"The model has {result.parameter} = {result.current:.9g}.")
    return [doc.say(" ".join(sentences)), *doc.notes(result.notes)]


@plot.register
def _(result: R0Threshold, ax: Any = None) -> Any:
    """R0 along the parameter, around the crossings and the model's own value."""
    ax, (x, y) = styled(ax), result._scan
    marked = np.array([*result.values, *([] if result.current is None else [result.current])])
    low, high = (marked - abs(marked) / 2).min(), (marked + abs(marked) / 2).max()
    is_shown = (low <= x) & (x <= high) if low < high else np.isfinite(y)
    ax.plot(x[is_shown], y[is_shown], color=COLOURS[0])
    ax.axhline(1, color="0.7", linewidth=0.8)
    label = ", ".join(f"{value:.4g}" for value in result.values)
    ax.plot(
        result.values,
        [1] * len(result.values),
        "o",
        color=COLOURS[1],
        label=f"$R_0 = 1$ at {label}",
    )
    if result.current is not None:
        ax.axvline(result.current, color="0.3", linestyle=":", label="the model's value")
    if 0 < 100 * low < high:
        ax.set_xscale("log")
    ax.set(xlabel=knob_label(result.parameter), ylabel="$R_0$")
    ax.legend(frameon=False)
    return ax
