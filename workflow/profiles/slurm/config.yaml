# Submit fits to Slurm. Copy this folder and fill in your site's settings; see docs/cluster.md.
executor: slurm
jobs: 100
local-cores: 2     # for the light steps, which run where Snakemake does
retries: 2         # each retry asks for twice the memory and three times the time
latency-wait: 60   # a shared file system may show a file late

# squeue needs no accounting. Where it forgets jobs too soon, the workflow turns to sacct.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 1

# default-resources:
#   slurm_account: my-account
#   slurm_partition: short
