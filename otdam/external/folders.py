"""The private folder of a run, and the record of one that failed."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from otdam.core.errors import ModelError
from otdam.external.base import RunFailed
from otdam.external.code_pages import readings
from otdam.external.processes import STDERR, STDOUT

RECORD = "otdam-run.json"
LOG_BYTES = 4000
LOG_LINES = 15


@contextmanager
def run_folder(workdir: str | None, inputs: Mapping[str, object], keep: bool) -> Iterator[Path]:
    """A new, empty folder. It is removed afterwards, unless the run fails or ``keep`` is set."""
    try:
        if workdir is not None:
            os.makedirs(workdir, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="otdam-run-", dir=workdir))
        try:
            yield folder
            if keep:
                (folder / RECORD).write_text(as_json(inputs))
        except RunFailed as failure:
            failure.log = "\n".join(filter(None, (_tail(folder / n) for n in (STDOUT, STDERR))))
            # Writing here also shows up a full disk, which is no failure of the dam.
            (folder / RECORD).write_text(as_json(inputs, reason=str(failure)))
            keep = True
            failure.record = str(_marked_as_failed(folder))
            raise
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise ModelError(
            f"The folder of a run cannot be made or written in {workdir or tempfile.gettempdir()}: "
            f"{error}. Make room, or give the model another workdir."
        ) from error


def as_json(inputs: Mapping[str, object], **notes: str) -> str:
    """One run on one line."""
    return json.dumps({**notes, "inputs": inputs}, default=lambda array: array.tolist()) + "\n"


def _marked_as_failed(folder: Path) -> Path:
    """Windows refuses to rename a folder while a scanner or a viewer has a file in it open."""
    marked = folder.with_name(folder.name.replace("-run-", "-failed-", 1))
    try:
        return folder.rename(marked)
    except OSError:
        pass
    try:
        shutil.copytree(folder, marked)
    except OSError:
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    return marked


def _tail(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as log:
        log.seek(max(path.stat().st_size - LOG_BYTES, 0))
        return "\n".join(next(readings(log.read())).strip().splitlines()[-LOG_LINES:])
