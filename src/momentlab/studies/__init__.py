"""The replication: simulated data, designs, comparison with print, tables and figures."""
