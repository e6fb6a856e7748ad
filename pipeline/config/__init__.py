"""Reads the YAML config, checks it, and turns it into scenarios and analyses."""
