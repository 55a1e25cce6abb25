"""Leaving an engine cleanly when a run is cut short."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

# dd reports a failed allocation in one of these ways, depending on the operation.
_OUT_OF_MEMORY = ("NULL", "out of memory", "failed to initialize", "failed to add var")


@contextmanager
def engine_failures(out_of_memory: Exception) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Tracebacks hold BDDs. If the cycle collector frees their manager before them, dd complains on stderr.
        link: BaseException | None = error
        while link is not None:
            traceback.clear_frames(link.__traceback__)
            link = link.__context__
        from_cudd = type(error) in (ValueError, RuntimeError) and any(sign in str(error) for sign in _OUT_OF_MEMORY)
        if from_cudd or isinstance(error, MemoryError):
            raise out_of_memory from None
        raise
