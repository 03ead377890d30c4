"""Ends a command at Ctrl-C, `kill` or a closed terminal: promptly, quietly, and after its clean-up."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def ending_on_signals() -> Iterator[None]:
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        # Py4J logs a traceback for each call that is cut short.
        logging.disable()
        raise KeyboardInterrupt

    def repeat(lost: Any) -> None:
        """Python drops an exception that arises in a finaliser or a callback, as in the compiler's."""
        if received:
            threading.Timer(0.05, os.kill, (os.getpid(), received[0])).start()
        else:
            report(lost)

    # `nohup` ignores a signal on purpose.
    heeded = [number for number in _ENDINGS if signal.getsignal(number) is not signal.SIG_IGN]
    earlier = {number: signal.signal(number, interrupt) for number in heeded}
    report, sys.unraisablehook = sys.unraisablehook, repeat
    try:
        yield
    finally:
        if received:
            # Whatever is being raised: a library may turn an interrupt into an error of its own.
            # A plain exit would wait for every kernel that is still running.
            os._exit(128 + received[0])
        sys.unraisablehook = report
        for number, handler in earlier.items():
            signal.signal(number, handler)
