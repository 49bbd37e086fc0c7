"""Numerical studies, on kernels compiled from what was derived."""
