# Settings of the whole workflow. Each paper's designs are in a file of its name beside this one.
# Override any key with --config KEY=VALUE or --configfile FILE.

# The folder for everything generated.
results: results

# Added to every seed. Crudu's replication i uses seed + i, so a shift smaller than the number
# of replications reuses some samples: take 1000000, say, for an independent replication.
seed_shift: 0

# auto: R's np where it is installed, else the native code. np and native insist on one.
block_length: auto

# Multiplies the replications of every experiment.
replication_factor: 1

# The most replications in one job. It sets time and memory per job, and changes no number.
chunk_size: 2500

# With false, a chunk's simulated samples are deleted once they have been used.
keep_data: true
