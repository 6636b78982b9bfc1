# Every stage, on too few replications to judge the papers by.
results: results/quick
replication_factor: 0.01
