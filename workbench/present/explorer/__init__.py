"""The live panel of `explore`."""

from workbench.present.explorer.panel import explore

__all__ = ["explore"]
