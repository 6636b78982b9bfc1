"""The replication: simulated data, designs, comparison with print, tables and figures."""

from momentlab.studies import aliases

aliases.install()
