import warnings
from pathlib import Path

import pytest

from workbench.errors import WorkbenchWarning


def pytest_collection_modifyitems(items):
    """A solver that doubts a good result, or lets NumPy complain, fails the test."""
    for item in items:
        if item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.filterwarnings("error"), append=False)


@pytest.fixture
def signed():
    """For solutions that rightly jump, cross zero, or start with the default slope."""
    for start in ("This operator makes the solution jump", ".* turns negative", "An order above 1"):
        warnings.filterwarnings("ignore", start, WorkbenchWarning)
