"""What runs the replication: config, chunks, jobs and their records."""
