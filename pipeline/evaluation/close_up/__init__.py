"""What the report shows of single data sets and replicates."""
