"""The immutable model and its text."""

from workbench.model.core import Model
from workbench.model.formula import TIME
from workbench.model.parser import parse
from workbench.model.source import ParseError
from workbench.model.sympy_input import from_sympy

__all__ = ["TIME", "Model", "ParseError", "from_sympy", "parse"]
