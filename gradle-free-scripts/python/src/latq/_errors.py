"""The errors that loading raises."""


class LatqError(Exception):
    """A file or folder cannot be loaded. The message has the path, the cause and the cure."""


class DamagedError(LatqError):
    """A file is truncated, changed or missing from its folder."""


class TooNewError(LatqError):
    """A file has a later format version than this reader."""
