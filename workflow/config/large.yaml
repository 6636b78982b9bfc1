# A hundred times the replications, for a cluster.
results: results/large
replication_factor: 100
chunk_size: 5000
keep_data: false
