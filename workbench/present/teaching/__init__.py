"""Exercises, feedback, handouts and marks."""
