"""What follows from the estimates: defined and standardized values, scores and diagrams."""
