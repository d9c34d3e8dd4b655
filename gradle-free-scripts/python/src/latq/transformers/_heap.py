"""Gives the C heap's free pages back to the system while a long prompt is multiplied.

glibc keeps what torch frees, and reuses it poorly between the blocks that live on, such as the
cache's. After 3000 tokens, that would be more memory than a small model's codes save.
"""

import ctypes
import sys

# Pages that were given back cost time when they are used again.
_BYTES_BETWEEN_TRIMS = 16 << 20

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_allocated = 0


def trim() -> None:
    global _allocated
    _allocated = 0
    if _trim is not None:
        _trim(ctypes.c_size_t(0))


def before_allocating(size: int) -> None:
    global _allocated
    _allocated += size
    if _allocated >= _BYTES_BETWEEN_TRIMS:
        trim()
