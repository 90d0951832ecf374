"""How a loop becomes machine code: once, for one signature, at its first call, and cached on disk."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered and fused, which vectorises them. Infinity and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}

_lock = threading.RLock()
_listeners: list[Callable[[], None]] = []


def on_first_compile(callback: Callable[[], None]) -> None:
    """Have `callback` called once, if and when a kernel is not found in the cache."""
    _listeners.append(callback)


def part(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels call.

    It is compiled again for each new kind of argument, as for a literal number or a read-only array. So
    callers write `np.int64(0)`, and take a small matrix as `out`, where that spares the first run a second.
    """
    return cast(Callable[P, R], _jit(function, no_cpython_wrapper=True))


def kernel(signature: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a function that Python calls.

    `signature` has a word for each argument: `int`, `float`, `ints` (a vector), `places` (one to fill), or
    `in` or `out` and the number of dimensions of a C-ordered float64 array. An `in` array may be read-only.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        compiled: list[Callable[P, R]] = []

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            if not compiled:
                with _lock:
                    if not compiled:
                        compiled.append(_compile(function, signature))
            return compiled[0](*args, **kwargs)

        return call

    return decorate


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    import numba

    return numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )


def _compile(function: Callable[..., Any], signature: str) -> Any:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while _listeners:
                _listeners.pop()()

        def on_end(self, _: object) -> None:
            """Only the start is announced."""

    try:
        dispatcher = _jit(function, cache=True)
    except RuntimeError:  # neither the package's folder nor the user's cache folder can be written
        dispatcher = _jit(function)
    with event.install_listener("numba:compile", Announcer()):
        dispatcher.compile(tuple(map(_numba_type, signature.split())))
    dispatcher.disable_compile()
    return dispatcher


def _numba_type(word: str) -> Any:
    from numba import types

    plain = {
        "int": types.int64,
        "float": types.float64,
        "ints": types.Array(types.int64, 1, "C", True),
        "places": types.Array(types.int64, 1, "C"),
    }
    return plain.get(word) or types.Array(types.float64, int(word[-1]), "C", word.startswith("in"))
