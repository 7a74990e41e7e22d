"""Ending a long command on request."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from vppcosim.errors import RunError


@contextmanager
def stoppable(advice: str = "") -> Iterator[None]:
    """Takes a batch system's SIGTERM as Ctrl-C, which leaves a true status and no child process."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        raise RunError(advice or str(interrupt) or "interrupted") from None
    finally:
        signal.signal(signal.SIGTERM, before)
