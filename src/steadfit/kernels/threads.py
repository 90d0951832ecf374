"""The thread pool. Work is cut the same way for any number of threads, and results come back in order."""

import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_local = threading.local()


def available_threads() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Let `map_in_order` use this many threads. None keeps the enclosing limit, or takes every core."""
    outer = getattr(_local, "threads", None)
    _local.threads = threads or outer or available_threads()
    try:
        with _serial_blas:
            yield
    finally:
        _local.threads = outer


def map_in_order(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `function` to each item. Inside `function` this runs inline, so calls may nest.

    The caller takes items too, so that short work is done before a sleeping thread could have begun it.
    """
    threads = 1 if len(items) < 2 else getattr(_local, "threads", None) or available_threads()
    if threads == 1:
        return [function(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, R] = {}
    errors: dict[int, Exception] = {}

    def work() -> None:
        while not errors:
            try:
                place, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[place] = function(item)
            except Exception as error:  # noqa: BLE001 (it is raised below, in the caller)
                errors[place] = error

    pool, outer = _pool(threads - 1, os.getpid()), getattr(_local, "threads", None)
    try:
        helpers = [pool.submit(work) for _ in range(min(threads, len(items)) - 1)]
        _local.threads = 1
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    finally:  # Ctrl-C does not wait for the other threads
        _local.threads = outer
        waiting.clear()
    if errors:
        raise errors[min(errors)]  # the one that a single thread would have met
    return [results[place] for place in range(len(items))]


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(threads, "steadfit", initializer=setattr, initargs=(_local, "threads", 1))


class _SerialBlas:
    """Holds BLAS to one thread while any fit runs: its own threads would fight the pool for the cores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    @functools.cached_property
    def _controller(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = self._controller.limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_serial_blas = _SerialBlas()
