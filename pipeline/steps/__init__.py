"""One thin entry per rule: `python -m pipeline.steps NAME OUTPUT [INPUT]... < task.json`."""
