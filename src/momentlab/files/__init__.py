"""The one reader of users' files: ``read_table`` in Python, ``table.open_file`` in the commands."""

from momentlab.files.reader import read_table

__all__ = ["read_table"]
