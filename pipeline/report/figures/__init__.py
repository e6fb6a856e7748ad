"""Figures, drawn with seaborn and saved as PNG, as a vector file, and small for the page."""
