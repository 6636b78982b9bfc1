"""What shows the replication: tables, figures, verdicts, notebooks and the report."""
