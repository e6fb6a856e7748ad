"""From a config to the jobs that are still to do. Planning writes no file."""
