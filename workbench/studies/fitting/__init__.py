"""Fits a model to data."""
