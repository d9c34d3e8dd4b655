"""Reads latq files into NumPy arrays, with the same bits as `latq dequantize --dtype f32`."""

from latq._errors import DamagedError, LatqError, TooNewError
from latq._model import load

__all__ = ["DamagedError", "LatqError", "TooNewError", "load"]
