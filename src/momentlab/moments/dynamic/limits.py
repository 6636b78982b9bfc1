"""Refusing a model that is too large, before any of it is built."""

import os

from momentlab.core.advice import option
from momentlab.core.errors import InputError

# A weight of this order takes about a minute to invert, and the time grows with its cube.
MOST_INSTRUMENTS = 5000
# A fit holds about this many arrays at once, of units by instruments and of instruments squared.
_COPIES = 8
# The bytes of a small laptop, for systems that do not report their memory.
_ASSUMED_MEMORY = 8e9


def _memory() -> float:
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY


def fewer_instruments() -> str:
    """The remedy for too many instruments."""
    return f"Give {option('collapse', True)}, or an earlier last lag in {option('gmm_lags')}."


def require_room_for_grid(units: int, periods: int, columns: int) -> None:
    """Each column is held for every unit and period: as read, in levels and in differences."""
    if (needed := 8.0 * 4 * columns * units * periods) > _memory():
        raise InputError(
            f"{columns} columns for {units} units over {periods} periods need about "
            f"{needed / 1e9:.0f} GB, which is more than this machine has. Check that "
            f"{option('time')} counts periods that the units share, or use fewer of them."
        )


def require_room_for_instruments(units: int, instruments: int) -> None:
    """Their number grows with the square of the periods, unless it is limited."""
    needed = 8.0 * _COPIES * instruments * (units + instruments)
    if instruments > MOST_INSTRUMENTS:
        cause = f"are more than the {MOST_INSTRUMENTS} whose weight can be inverted in good time"
    elif needed > _memory():
        cause = f"need about {needed / 1e9:.0f} GB, which is more than this machine has"
    else:
        return
    raise InputError(f"{instruments} instruments for {units} units {cause}. {fewer_instruments()}")
