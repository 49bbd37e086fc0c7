"""Derivations: equilibria, the next generation, stability and proofs."""
