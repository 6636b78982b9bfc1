# Snakemake reads this by itself, because of where it is. Flags on the command line override it.

# The default scheduler starts a solver that does not run on Apple Silicon, and does so each time a
# job ends.
scheduler: greedy
# All but source-cache, which Snakemake would keep in the home folder. That may be read-only.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
