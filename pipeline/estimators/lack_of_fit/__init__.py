"""Tests of whether a linear model fits."""
