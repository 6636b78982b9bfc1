"""The archived replication package: packing it, and verifying it elsewhere."""
