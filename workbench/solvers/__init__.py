"""Trajectories of models, under every operator."""

from workbench.solvers.adomian import adomian_series
from workbench.solvers.entry import solve
from workbench.solvers.prabhakar import mittag_leffler
from workbench.solvers.solution import Solution, SolverError

__all__ = ["Solution", "SolverError", "adomian_series", "mittag_leffler", "solve"]
