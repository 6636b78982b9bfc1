"""What the estimator packages share. Import from its modules; none of it is public."""
