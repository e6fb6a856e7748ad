"""Simulated data: generators, defects and their random streams."""
