"""Numerical tools for stacks of small problems: linear algebra, the iteration, medians and tail areas."""
