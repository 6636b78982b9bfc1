"""Block lengths by the rule of Politis and White (2004) and Patton, Politis and White (2009)."""

from momentlab.blocklength.selection import BlockLengths, block_length

__all__ = ["BlockLengths", "block_length"]
