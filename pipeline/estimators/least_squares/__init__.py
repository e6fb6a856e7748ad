"""Ordinary, weighted and generalised least squares."""
