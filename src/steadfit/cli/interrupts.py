"""Ctrl-C ends the program promptly and quietly, wherever it lands."""

import _thread
import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable

EXIT_INTERRUPTED = 130

_RETRY_SECONDS = 0.02
_GRACE_SECONDS = 0.3


def run_interruptibly(program: Callable[[], None]) -> None:
    """Run what is the whole life of this process. `with` and `finally` blocks still clean up."""
    pressed = threading.Event()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def raise_again(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception in a destructor or a callback from C, and the compiler has many."""
        if not pressed.is_set():
            sys.__unraisablehook__(lost)
        elif issubclass(lost.exc_type, KeyboardInterrupt):
            _later(_RETRY_SECONDS, _thread.interrupt_main)

    sys.unraisablehook = raise_again
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        signal.signal(signal.SIGINT, interrupt)
    try:
        program()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # To collect the libraries' objects at exit would take a quarter of a second.
        atexit.register(gc.freeze)
        if pressed.is_set():  # whatever a library made of it, such as an ImportError
            # Python would wait for the pool's threads, which may be compiling. Exit hooks run after that.
            atexit.register(_later(_GRACE_SECONDS, lambda: os._exit(EXIT_INTERRUPTED)).cancel)
            sys.exit(EXIT_INTERRUPTED)


def _later(seconds: float, action: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer
