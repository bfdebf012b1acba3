"""Measures how often the error bars of `converge` and the intervals of `fit` hold the truth."""
