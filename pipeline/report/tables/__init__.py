"""The tables of the report, and their CSV, LaTeX and Word files."""
