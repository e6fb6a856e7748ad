"""Digests of source code, which go into the paths of results, and the watch that keeps a job to them."""
