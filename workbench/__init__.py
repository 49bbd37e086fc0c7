"""A symbolic-numeric workbench for compartmental epidemic models of integer and fractional order.

Each name is imported on first use, so that the command line starts at once.
"""

import importlib
import sys
from typing import Any

_NAMES = {
    "errors": ["WorkbenchError", "WorkbenchWarning"],
    "model": ["Model", "ParseError", "from_sympy", "parse"],
    "model.operators": ["AtanganaBaleanu", "Caputo", "CaputoFabrizio", "GeneralizedABC"],
    "catalog": ["load", "models"],
    "symbolic.budget": ["UnfinishedError", "time_limit"],
    "symbolic.equilibria": ["equilibria"],
    "symbolic.reproduction": ["r0"],
    "symbolic.invasion": ["invasion_numbers"],
    "symbolic.bifurcation": ["threshold_bifurcation"],
    "symbolic.stability": ["jacobian", "stability"],
    "symbolic.hurwitz": ["routh_hurwitz"],
    "solvers": ["Solution", "SolverError", "adomian_series", "mittag_leffler", "solve"],
    "studies.sensitivity": ["sensitivity", "tabulate"],
    "studies.analysis": ["analyze"],
    "studies.exponents": ["lyapunov_exponents"],
    "studies.spectra": ["lyapunov_spectra"],
    "studies.attractors": ["attractor", "attractors"],
    "studies.continuation": ["continuation"],
    "studies.stability_maps": ["stability_map"],
    "studies.sweeps": ["sweep"],
    "studies.orbits": ["orbit_diagram"],
    "studies.surfaces": ["r0_surface", "r0_threshold"],
    "studies.global_sensitivity": ["prcc", "sobol"],
    "studies.trajectory_indices": ["trajectory_sensitivity"],
    "studies.fitting.entry": ["compare_orders", "fit"],
    "data": ["public_cases", "read_cases"],
    "checking.judge": ["check"],
    "checking.files": ["check_file"],
    "checking.exercises.exercise": ["exercise"],
    "checking.exercises.files": ["load_exercises"],
    "checking.exercises.marking": ["mark"],
    "present.explorer": ["explore"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted([*_HOMES, "prove"])


def __getattr__(name: str) -> Any:
    if name == "prove":
        return importlib.import_module("workbench.symbolic.proofs")
    if name not in _HOMES:
        from workbench.errors import did_you_mean

        raise AttributeError(f"workbench has no '{name}'. {did_you_mean(name, __all__)}")
    return getattr(importlib.import_module(f"workbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)


def load_ipython_extension(shell: Any) -> None:
    """Adds the `%%model` cell magic. Importing this package in a notebook does the same."""

    def model(line: str, cell: str) -> Any:
        """%%model [NAME] [-s SCENARIO] [-q]: read the cell as model text into NAME, or `model`."""
        return importlib.import_module("workbench.present.magic").run(shell, line, cell)

    # IPython would otherwise run whatever stands in braces on the first line.
    no_var_expand = importlib.import_module("IPython.core.magic").no_var_expand
    shell.register_magic_function(no_var_expand(model), "cell")


if "IPython" in sys.modules and (_shell := sys.modules["IPython"].get_ipython()):
    load_ipython_extension(_shell)
