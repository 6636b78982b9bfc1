"""lavaan's model language: reading its syntax, and adding its default parameters."""
