"""Runs a program with a time limit, and leaves none of its processes behind."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import psutil

from otdam.core.errors import ModelError
from otdam.execution.context import abandoned, in_worker
from otdam.external.base import RunFailed

STDOUT = "stdout.log"
STDERR = "stderr.log"
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
GRACE_SECONDS = 2.0
# Waits until its input closes, as happens however this process dies, then ends its whole group.
GUARD = ("/bin/sh", "-c", "trap '' TERM; read line; kill -s KILL 0")
# Outside the console's group, a program on Windows does not get the study's Ctrl-C.
OWN_GROUP = 0x200 if os.name == "nt" else 0
# How a program ends on Ctrl-C: by the signal, as a shell reports that, and on Windows.
CTRL_C = (-signal.SIGINT, 128 + signal.SIGINT, 0xC000013A)
# Hang-up, kill and terminate: a closed session, a lack of memory, a queue's wall time.
OUTSIDE_SIGNALS = (1, 9, 15)


def run_program(
    command: Sequence[str], folder: Path, timeout: float | None, env: Mapping[str, str]
) -> str | None:
    """Run a command in a folder, which gets its logs. Returns what went wrong, if anything."""
    single = dict.fromkeys(THREAD_VARIABLES, "1") if in_worker() else {}
    with (
        open(folder / STDOUT, "wb") as out,
        open(folder / STDERR, "wb") as err,
        _guarded_group() as group,
    ):
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), **single, **env},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                process_group=group,
                creationflags=OWN_GROUP,
            )
        except OSError as error:
            # Not a run that failed, so it may not be counted against the dam.
            raise ModelError(f"{command[0]} cannot be started: {error}.") from error
        family: set[psutil.Process] = set()
        try:
            ended = _wait(process, timeout, family)
        finally:
            if process.returncode != 0:
                _end(process, group, family)
    return _verdict(process.returncode) if ended else f"it passed its time limit of {timeout:g} s"


@contextlib.contextmanager
def _guarded_group() -> Iterator[int | None]:
    """A process group that is killed on leaving the block, or if this process is killed."""
    if os.name != "posix":
        yield None
        return
    quiet = subprocess.DEVNULL
    guard = subprocess.Popen(
        GUARD, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0
    )
    with guard:
        try:
            yield guard.pid
        finally:
            _signal(guard.pid, signal.SIGKILL)


def _wait(
    process: subprocess.Popen[bytes], timeout: float | None, family: set[psutil.Process]
) -> bool:
    """Whether the program ended in time. Its descendants are noted, as some leave the group."""
    # Popen.wait with a time limit polls, which would add up to 50 ms to every run.
    ended = threading.Event()

    def watch() -> None:
        process.wait()
        ended.set()

    threading.Thread(target=watch, daemon=True).start()
    deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
    pause = 0.2
    while not ended.wait(min(pause, max(deadline - time.monotonic(), 0))):
        if abandoned():
            raise KeyboardInterrupt
        if time.monotonic() >= deadline:
            return False
        family.update(_descendants(process))
        pause = min(1.5 * pause, 1.0)
    return True


def _end(process: subprocess.Popen[bytes], group: int | None, family: set[psutil.Process]) -> None:
    """Ask first, so that a solver can hand back its licence, then insist."""
    family.update(_descendants(process))
    try:
        if group is not None:
            _signal(group, signal.SIGTERM)
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_SECONDS)
    finally:
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        process.kill()
        process.wait()


def _descendants(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    try:
        alive = process.returncode is None
        return psutil.Process(process.pid).children(recursive=True) if alive else []
    except psutil.Error:
        return []


def _signal(group: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def _verdict(code: int) -> str | None:
    if code in CTRL_C or (code and abandoned()):
        raise KeyboardInterrupt
    if (number := -code if code < 0 else code - 128) in OUTSIDE_SIGNALS:
        raise RunFailed(f"the program was ended from outside, by signal {number}", outside=True)
    if code < 0:
        return f"the program was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"the program exited with code {code}" if code else None
