"""Figures, drawn with Matplotlib and saved as PNG and as a vector file."""
