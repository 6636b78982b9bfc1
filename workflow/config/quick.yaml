# Every stage, on too few replications to judge the papers by.
results: results/quick
replication_factor: 0.01
# Drawing and typesetting take most of the time, so the largest designs are cut down too.
crudu2009:
  sample_sizes: [256]
crudu2010:
  main:
    sample_sizes: [16, 32]
    block_lengths: [2, 3, 4]
gkv1994:
  coverage:
    sample_sizes: [50]
prokhorov2010:
  sample_sizes: [50, 100]
