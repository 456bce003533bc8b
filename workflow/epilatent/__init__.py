"""Bayesian analysis of infection that cannot be seen directly."""

__version__ = "0.1.0"
