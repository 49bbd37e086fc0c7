"""A slider's move, from the new value to the four new pictures, beside plain matplotlib."""

import io

import ipywidgets as widgets
import numpy as np
from timing import duration, finish, heading, once, target

import workbench as wb

CASES = [
    ("sir", None, None, "beta"),
    ("awareness", "B", wb.Caputo(0.97), "order"),
    ("awareness-abc", None, None, "order"),
    ("seaiqhr", None, wb.Caputo(0.9), "xi1"),
    ("sidarthe", None, wb.Caputo(0.98), "alpha"),
]
MOVES = 40
SLIDERS = (widgets.FloatSlider, widgets.FloatLogSlider)


def slider_of(widget: object, name: str) -> widgets.Widget | None:
    if isinstance(widget, SLIDERS) and widget.description == name:
        return widget
    found = (slider_of(child, name) for child in getattr(widget, "children", ()))
    return next(filter(None, found), None)


def drawn_anew(panel: widgets.Widget) -> None:
    """What `ipywidgets.interact` would do with the same numbers."""
    panel.figure().savefig(io.BytesIO(), format="png")


heading(f"The live panel: {MOVES} moves of a drag over a quarter of the slider")
for name, scenario, operator, parameter in CASES:
    panel = wb.explore(wb.load(name, scenario), operator=operator)
    slider = slider_of(panel, parameter)
    shares = np.linspace(0, 0.25, MOVES + 1)[1:] * (slider.max - slider.min)
    is_log = isinstance(slider, widgets.FloatLogSlider)
    values = slider.value / 10**shares if is_log else slider.value - shares
    times = [once(setattr, slider, "value", value) for value in values]
    plain = min(once(drawn_anew, panel) for _ in range(3))
    print(
        f"{name}, {parameter}: nine in ten within {duration(np.quantile(times, 0.9))}; "
        f"drawing alone takes {plain / np.median(times):.1f} times the median in a new figure"
    )
    target("median, in ms", 1000 * np.median(times), at_most=100)
finish()
