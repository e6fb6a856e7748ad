"""Generators of undamaged data, and their truth."""
