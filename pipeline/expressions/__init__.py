"""The language that formulas and studies share: its parser, its tree and what it computes row by row."""
