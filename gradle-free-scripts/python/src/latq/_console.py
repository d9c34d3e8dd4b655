"""What a command says on standard error."""

import sys
from typing import NoReturn


def log(message: str) -> None:
    """Writes a line to standard error, with control characters made harmless."""
    print("".join(c if c.isprintable() else "?" for c in message), file=sys.stderr, flush=True)


def fail(message: str) -> NoReturn:
    log(f"error: {message}")
    sys.exit(1)
