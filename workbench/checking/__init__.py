"""Verdicts on claims about a model: those of a paper, or of a student."""
