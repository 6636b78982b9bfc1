"""momentlab beside its peers, and its cost as problems grow. Run with `make benchmark`."""
