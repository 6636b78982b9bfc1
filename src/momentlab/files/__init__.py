"""The one reader of users' files. Commands use ``table.open_table`` and ``decoding.read_text``."""
