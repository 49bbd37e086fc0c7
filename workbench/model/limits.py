"""Bounds on model text, so that a file from a stranger cannot exhaust time or memory."""

CHARACTERS = 500_000
STATES = 500
NESTING = 40
# After definitions are substituted: a few short lines can stand for an enormous formula.
EXPANDED_NODES = 500_000
EXPANDED_DEPTH = 100
DIGITS = 1000
DECIMAL_EXPONENT = 300
POWER = 100
