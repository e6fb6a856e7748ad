"""The public functions, which `pipeline` exports."""
