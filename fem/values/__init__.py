"""Units, tables and functions in; SI out."""
