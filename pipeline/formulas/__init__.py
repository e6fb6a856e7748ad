"""Turns a formula and a table into a data set."""
