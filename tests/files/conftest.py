"""Fixtures for the tests of the reader."""

import argparse
import warnings

import pytest

from momentlab.cli.arguments import add_data_arguments, open_table
from momentlab.core.advice import naming_flags
from momentlab.files.rows import complete_rows


class Reader:
    """Saves text or bytes and reads them as a command would. ``notices`` are the last read's."""

    def __init__(self, folder):
        self.path = folder / "data"
        self.notices = []
        self.parser = argparse.ArgumentParser()
        add_data_arguments(self.parser)

    def open(self, content, *flags):
        if content is not None:
            self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(self.parser.parse_args([str(self.path), *flags]))

    def __call__(self, content, columns="x", *flags, text=(), series=True):
        with naming_flags(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.simplefilter("error", RuntimeWarning)
            table = self.open(content, *flags)
            names = table.choose([columns] if columns else None)
            frame = (
                table.time_series(names, text)
                if series
                else complete_rows(table.all_rows(names, text), names)
            )
        self.notices = [str(warning.message) for warning in caught]
        return frame

    def noted(self, *parts):
        """Whether some notice has all these parts."""
        return any(all(part in notice for part in parts) for notice in self.notices)

    def said(self, *parts):
        """Whether there was exactly one notice, with all these parts."""
        assert len(self.notices) == 1, self.notices
        return all(part in self.notices[0] for part in parts)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("files"))
