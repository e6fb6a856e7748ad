# Snakemake reads this on every run, on a laptop or a cluster.

# Every result has a digest of its settings and source code in its path, so no other trigger is needed.
rerun-triggers: [mtime]
# Files are written whole or not at all, so after a crash the next run can simply go on.
rerun-incomplete: true
# The workflow takes a lock of its own, which ends with the process and never needs --unlock.
nolock: true
# The default scheduler solves an integer programme for each choice, which doubles the overhead.
scheduler: greedy
