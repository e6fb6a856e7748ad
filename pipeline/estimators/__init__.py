"""The methods: arrays in, arrays out. Nothing here knows of files, pandas or Snakemake."""
