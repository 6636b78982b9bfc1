"""Working through a long batch in slices."""

import sys
import time
from collections.abc import Iterator

_QUIET_SECONDS = 1.0


def slices(total: int, size: int, label: str) -> Iterator[slice]:
    """Cover ``range(total)`` in slices of ``size``, with a progress bar on a terminal.

    Slices bound the memory of temporaries, and let Ctrl-C through between compiled calls.
    """
    size = max(1, size)
    started, bar = time.monotonic(), None
    try:
        for start in range(0, total, size):
            stop = min(start + size, total)
            yield slice(start, stop)
            if bar is not None:
                bar.update(stop - start)
            elif time.monotonic() - started > _QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
                from tqdm import tqdm

                bar = tqdm(total=total, initial=stop, desc=label, leave=False)
    finally:
        if bar is not None:
            bar.close()
