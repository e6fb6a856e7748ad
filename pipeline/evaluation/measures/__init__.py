"""From the records of a scenario to its performance measures, with their Monte Carlo errors."""
