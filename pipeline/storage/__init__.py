"""What a run keeps under results/: shards of data, estimates and summaries."""
