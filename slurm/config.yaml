# snakemake --profile slurm, or towerwake run --profile slurm

default-resources:
  # Your account and partition go here. Left out, they are the cluster's defaults.
  # slurm_account: wind
  # slurm_partition: compute
  mem_mb: 1000 # each of towerwake's rules asks for what its data need
  runtime: 10

executor: slurm
jobs: 100 # in the queue at one time
cores: 32 # the most threads for one job: at most a node's. Without it the login node sets the limit.
retries: 2 # each try asks for twice the memory and time of the last
latency-wait: 90 # s; NFS may take 60 s to show a new file

slurm-status-command: squeue # needs no accounting; sacct works too
slurm-init-seconds-before-status-checks: 10
seconds-between-status-checks: 10

# A job costs some seconds before it does any work, so short ones share a job and run in turn.
resources:
  lanes: 1
group-components:
  ingest: 4
  project: 8
  model: 8
  realise: 10
  loads: 10
