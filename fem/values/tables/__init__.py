"""Tabulated values, given in code or read from a spreadsheet's or a logger's file."""

from .table import Table

__all__ = ["Table"]
