"""Trajectories of models, under every operator."""

from workbench.solvers.entry import solve
from workbench.solvers.solution import Solution, SolverError

__all__ = ["Solution", "SolverError", "solve"]
