"""What users hand in: tables, formulas and the config."""
