"""Run joblib's work on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

_CONNECT_SECONDS = 10


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Send the block's parallel work to the scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    import joblib

    from pgm_facets.readwrite.tables.source import import_extra

    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address}: {error}") from error
    with client, joblib.parallel_config(backend="dask"):
        yield
