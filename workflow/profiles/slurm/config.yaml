# snakemake --profile workflow/profiles/slurm --configfile workflow/config/large.yaml
executor: slurm
jobs: 200
latency-wait: 60
# Add slurm_account and slurm_partition here if your cluster has no defaults.
default-resources:
  mem_mb: 2000
  runtime: 30
# Sized for chunks of 5,000 replications, with room to spare. Minutes and megabytes.
set-resources:
  simulate: {mem_mb: 1000, runtime: 10}
  block_lengths: {mem_mb: 1000, runtime: 30}
  estimate: {mem_mb: 1500, runtime: 30}
  report: {mem_mb: 1000, runtime: 10}
  provenance: {mem_mb: 500, runtime: 5}
  archive: {mem_mb: 500, runtime: 120}
