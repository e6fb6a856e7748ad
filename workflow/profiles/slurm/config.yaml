# snakemake --profile workflow/profiles/slurm
# Each rule estimates its memory and runtime from the size of its shard, and doubles both on a retry.
executor: slurm
jobs: 50 # in the queue at a time
retries: 2
local-cores: 2 # for the small steps that stay on the login node
latency-wait: 60 # seconds that a shared file system may take to show a new file

# Generating and damaging a shard are quick, so they share a job.
groups: {generate: simulate, inject: simulate}

# Polite polling: one squeue every 20 s, for all of the run's jobs.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 20
seconds-between-status-checks: 20
max-status-checks-per-second: 1
max-jobs-per-timespan: 5/1s

# Your site's names, if it has no defaults for you:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
