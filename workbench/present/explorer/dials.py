"""A row of the panel: a name, a slider and a box for the exact value."""

import math
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from workbench.present.explorer.ranges import Reach
from workbench.present.page import mathml

_DIGITS = 3


class Dial:
    """`on_set` gets a number from the slider, or the text that was typed."""

    def __init__(
        self, name: str, latex: str, reach: Reach, on_set: Callable[[Any], None], meaning: str = ""
    ) -> None:
        self._name, self._reach, self._on_set = name, reach, on_set
        self._is_following = False
        self._tooltip = f"{name}: {meaning}" if meaning else name
        label = widgets.HTML(mathml(latex), tooltip=self._tooltip).add_class("workbench-name")
        self._entry = widgets.Text(description=name, continuous_update=False)
        self._entry.tooltip = f"{name}: type a number, or a formula such as 1/5.2"
        self._entry.observe(self._typed, "value")
        self.slider = self._new_slider(reach.low)
        self.row = widgets.HBox([label, self.slider, self._entry]).add_class("workbench-dial")

    def _new_slider(self, value: float) -> Any:
        reach = self._reach
        kind = widgets.FloatLogSlider if reach.is_log else widgets.FloatSlider
        low, high = (math.log10(x) if reach.is_log else x for x in (reach.low, reach.high))
        slider = kind(value, min=low, max=high, step=reach.step, readout=False)
        slider.description, slider.tooltip = self._name, self._tooltip
        slider.observe(self._moved, "value")
        return slider

    def _rounded(self, value: float) -> float:
        """Few digits, so that the value in the box is the one in use."""
        reach = self._reach
        value = float(f"{value:.{_DIGITS if reach.is_log else 12}g}")
        return min(max(value, reach.low), reach.high)

    def _moved(self, change: Any) -> None:
        if not self._is_following:
            self._on_set(self._rounded(change.new))

    def _typed(self, change: Any) -> None:
        if not self._is_following:
            self._on_set(change.new)

    def follow(self, value: float, reach: Reach | None = None) -> None:
        """Show the value in use. The slider grows if it has to, but is left alone in a drag."""
        self._is_following = True
        try:
            self._entry.value = f"{value:.10g}"
            reach = (reach or self._reach).including(value)
            if reach != self._reach:
                old, self._reach = self.slider, reach
                self.slider = self._new_slider(value)
                self.row.children = (self.row.children[0], self.slider, self._entry)
                old.close()
            elif self._rounded(self.slider.value) != value:
                self.slider.value = value
        finally:
            self._is_following = False
