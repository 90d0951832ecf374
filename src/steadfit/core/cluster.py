"""A connection to Dask's scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from steadfit import __version__
from steadfit.core.errors import InputError, require

CONNECT_SECONDS = 20


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a running cluster, whose workers must have this version of steadfit."""
    distributed = require("distributed", extra="cluster", purpose="--scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from error
    with client:
        for worker, version in client.run(_version, on_error="return").items():
            if version != __version__:
                has = f"steadfit {version}" if isinstance(version, str) else "no steadfit"
                raise InputError(f"the worker {worker} has {has}. Install steadfit {__version__} there")
        yield client


def _version() -> str:
    return __version__
