"""Interrupt code that runs too long, even if it never calls f."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class OutOfTime(BaseException):
    """Not an Exception, so that the interrupted code cannot swallow it by accident."""


def _raise(*_: Any) -> None:
    raise OutOfTime


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    seconds = min(seconds, 1e6)
    if threading.current_thread() is threading.main_thread() and hasattr(signal, "setitimer"):
        previous = signal.signal(signal.SIGALRM, _raise)
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
    else:  # signals reach neither Dask's threads nor Windows
        target = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(OutOfTime)
        timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, target)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
