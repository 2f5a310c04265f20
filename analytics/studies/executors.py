"""Runs a function over chunks of work, here or on a Dask cluster, and gives the results in order."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from quakehouse.schema.errors import MissingExtraError, ServiceError
from quakehouse.schema.messages import first_line
from quakehouse.schema.progress import track

Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
_WAIT_FOR_WORKERS_S = 60.0
_MOST_THREADS = 4  # each holds a chunk in memory


def _same(value: Shared) -> Shared:
    return value


def _on_worker(work: Callable[[Shared, Chunk], Result], shared: Shared, chunk: Chunk) -> Result:
    with threadpool_limits(1, "blas"):
        return work(shared, chunk)


def _on_cluster(
    work: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk], address: str
) -> Iterator[Result]:
    try:
        import distributed
    except ImportError:
        raise MissingExtraError("`scheduler` needs Dask. Install the extra: pip install '.[cluster]'.") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ServiceError(f"No Dask scheduler answers at {address}: {first_line(error)}. Check `scheduler`.") from None

    def result(future: Any) -> Result:
        while True:
            try:
                return future.result(timeout=_WAIT_FOR_WORKERS_S)
            except TimeoutError:
                if not client.nthreads():
                    raise ServiceError(f"The cluster at {address} has no workers. Nothing was changed.") from None

    with client:
        # A task rather than scattered data, so that the scheduler can remake it when a worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            common = client.submit(_same, shared, pure=False)
        ahead: deque[Any] = deque()
        try:
            for chunk in chunks:
                ahead.append(client.submit(_on_worker, work, common, chunk, pure=False))
                if len(ahead) > 2 * max(sum(client.nthreads().values()), 2):
                    yield result(ahead.popleft())
            while ahead:
                yield result(ahead.popleft())
        except (dask.KilledWorker, dask.CancelledError, ImportError) as error:
            raise ServiceError(
                f"The cluster at {address} failed: {first_line(error)}. Its workers need this version of Quakehouse."
            ) from None


def _in_threads(work: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk]) -> Iterator[Result]:
    n_threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with ThreadPoolExecutor(n_threads) as threads:
        ahead: deque[Future[Result]] = deque()
        for chunk in chunks:
            ahead.append(threads.submit(work, shared, chunk))
            if len(ahead) > n_threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def map_chunks(
    work: Callable[[Shared, Chunk], Result],
    shared: Shared,
    chunks: Sequence[Chunk],
    what: str,
    scheduler: str | None,
    in_threads: bool = False,
) -> Iterator[Result]:
    """`work(shared, chunk)` for each chunk, with the progress of `what`. Only a few results are held at a time.

    `in_threads` is for work that uses one core and releases the GIL.
    """
    if scheduler:
        results = _on_cluster(work, shared, chunks, scheduler)
    else:
        results = _in_threads(work, shared, chunks) if in_threads else (work(shared, chunk) for chunk in chunks)
    return track(results, what, len(chunks))
