"""Case counts, from users' files and from public sources."""

from workbench.data.cases import read_cases
from workbench.data.public import public_cases

__all__ = ["public_cases", "read_cases"]
