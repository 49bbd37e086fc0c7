"""Expressions compiled by numba."""

from workbench.kernels.arrays import array_kernel
from workbench.kernels.models import ModelKernels, model_kernels

__all__ = ["ModelKernels", "array_kernel", "model_kernels"]
