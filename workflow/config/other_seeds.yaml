# `snakemake --cores 8 other_seeds` repeats every experiment with each of these added to the seeds.
other_seeds: [1000000, 2000000, 3000000, 4000000, 5000000]
