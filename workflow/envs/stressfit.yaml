# Jobs run with the Python that runs Snakemake. With `--sdm conda` this only adds the shell that they need.
channels:
  - conda-forge
dependencies:
  - bash
