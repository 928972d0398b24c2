"""Lets Ctrl-C stop a run at once, but never halfway through recording a step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Shield(threading.local):
    """Signals reach the main thread only, so runs on other threads don't hold them up."""

    depth = 0
    is_pending = False

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1
        if self.is_pending and not self.depth:
            self.is_pending = False
            raise KeyboardInterrupt


uninterrupted = _Shield()


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGINT, SIGTERM and SIGHUP as a `KeyboardInterrupt` that waits for `uninterrupted`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        if not uninterrupted.depth:
            raise KeyboardInterrupt
        uninterrupted.is_pending = True

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)  # a terminal that closes, unless under nohup
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
