"""The files under results/: written whole or not at all, checked when read, and versioned."""
