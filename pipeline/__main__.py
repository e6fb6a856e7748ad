"""`python -m pipeline` is the `stressfit` command."""

from pipeline.cli import main

main()
