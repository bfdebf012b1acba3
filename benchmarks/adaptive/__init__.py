"""Measures what `adapt` costs, and how often its error bar holds the truth."""
