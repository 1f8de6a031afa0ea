"""Figures, and the files that an evaluation leaves."""
