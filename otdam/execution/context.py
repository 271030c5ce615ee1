"""What a model or a store may ask about the circumstances of a run."""

import contextlib
import functools
import multiprocessing
import os
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import psutil

from otdam.core.evaluation import Flag

FAILED_RUN = "The model gave no number"
"""How the caution starts on a run that the user chose to count as a failure."""


class _Worker(threading.local):
    """``stop`` is given while this thread is one of several workers."""

    stop: threading.Event | None = None


_local = _Worker()
_visited: ContextVar[set[Path] | None] = ContextVar("visited_stores", default=None)


def is_failed_run(flag: Flag) -> bool:
    """Whether a flag marks runs that were counted as failures."""
    return flag.kind == "caution" and flag.text.startswith(FAILED_RUN)


@contextlib.contextmanager
def as_worker(stop: threading.Event | None) -> Iterator[None]:
    """Mark this thread as one of several workers. Ctrl-C reaches it through ``stop``."""
    before = _local.stop
    _local.stop = stop or threading.Event()
    try:
        yield
    finally:
        _local.stop = before


def in_worker() -> bool:
    """Whether other runs may be sharing this machine."""
    return _local.stop is not None


def abandoned() -> bool:
    """Whether nobody waits for this run any more, because the study was interrupted."""
    return _local.stop is not None and _local.stop.is_set()


@contextlib.contextmanager
def one_study() -> Iterator[None]:
    """Mark the span of a study. One that another study runs counts as part of that one."""
    outer = _visited.get()
    before = _visited.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _visited.reset(before)


def is_first_visit(store: Path) -> bool:
    """Whether the study under way opens this store for the first time."""
    visited = _visited.get()
    if visited is None:
        return True
    first = store not in visited
    visited.add(store)
    return first


@functools.cache
def end_with_parent() -> None:
    """End this worker process if its parent is killed, and with it any solver that it runs.

    The workers of a process pool would otherwise wait for ever.
    """
    parent = multiprocessing.parent_process()
    if parent is None:
        return

    def watch() -> None:
        # Forked siblings hold the parent's sentinel open, so parent.join() would never return.
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent.pid)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
