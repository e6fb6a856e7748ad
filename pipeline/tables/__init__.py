"""Reads users' files and data frames as tables of typed columns."""
