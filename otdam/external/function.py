"""A Python function as a model."""

import functools
import inspect
import os
import pickle
import sys
import tempfile
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.errors import InputError, ModelError
from otdam.execution import embedded, shipping
from otdam.external.base import Inputs, OwnModel, RunFailed, replaceable
from otdam.external.folders import as_json, run_folder
from otdam.external.output import as_number
from otdam.external.processes import run_program

# The study's own process writes the call, in a folder that only its user can open.
CHILD = """\
import os, pickle, sys
with open("call.pickle", "rb") as call:
    sys.path[:], home = pickle.load(call)
    answer = open("answer.pickle", "wb")
    os.chdir(home)
    function = pickle.load(call)
with answer:
    pickle.dump(function(), answer)
"""
# Its output goes to a file, which Windows would give a code page with no Greek letters.
UTF8 = {"PYTHONIOENCODING": "utf-8"}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class CallableModel(OwnModel):
    """A Python function that returns one number for one set of named parameters.

    Parameters
    ----------
    function
        Called with the parameters as keywords or, if it has a single argument of another name,
        with a dict of them. None declares a model that is only ever run elsewhere, for
        ``OfflineDesign``.
    parameters
        The usual value of each named parameter.
    points
        ``{name: (m, 2) coordinates}`` for the parameters that may be random fields. The function
        always gets an array of m values for these.
    timeout
        The time limit of a run, in seconds. With one, each run is made in a new Python process,
        so that a hang or a crash cannot take the study with it.
    retries
        How many more times to try a run that raises, hangs or returns no finite number.
    on_error
        After that, ``"stop"`` raises ModelError; ``"fail"`` counts the run as a failure.
    ranges, units
        By name: the physical range, as (lower, upper), and the unit.
    files
        Files and folders that the function reads, so that a store notices when they change.
    workdir
        Where failed runs are recorded; by default the temporary directory.
    version
        Any text, which vouches for what a store cannot inspect. Change it when that changes.

    Examples
    --------
    >>> model = CallableModel(lambda strength, load: strength / load, {"strength": 3, "load": 2})
    >>> model.replace({"load": 4}).solve().factor_of_safety
    0.75
    """

    function: Callable[..., object] | None
    by_keyword: bool

    rowwise = True
    """A batch is a plain loop, so a runner may cut it anywhere."""

    @replaceable
    def __init__(
        self,
        function: Callable[..., object] | None,
        parameters: Mapping[str, float],
        *,
        points: Mapping[str, ArrayLike] | None = None,
        timeout: float | None = None,
        retries: int = 0,
        on_error: str = "stop",
        ranges: Mapping[str, tuple[float | None, float | None]] | None = None,
        units: Mapping[str, str] | None = None,
        files: Sequence[str | os.PathLike[str]] = (),
        workdir: str | os.PathLike[str] | None = None,
        version: str | None = None,
    ) -> None:
        if function is not None and not callable(function):
            raise InputError(f"function must be callable, not {function!r}.")
        if embedded.is_openturns(function):
            raise InputError(
                "An ot.Function takes a point, not named parameters. Say which is which, as in "
                "lambda a, b: function([a, b]), or use Problem.from_function."
            )
        self._declare(parameters, points, ranges, units)
        self._handle(timeout, retries, on_error, workdir, files, version)
        checks.set_fields(
            self, function=function, by_keyword=_takes_keywords(function, self.values)
        )

    def _arguments(self) -> dict[str, object]:
        return super()._arguments() | {"function": self.function}

    @property
    def description(self) -> str:
        return f"CallableModel ({self._name})"

    @property
    def _name(self) -> str:
        if inspect.isroutine(self.function):
            return self.function.__qualname__
        return str(self.function) if self.function is None else type(self.function).__name__

    @property
    def batch_size(self) -> int:
        """Enough to hide the cost of drawing; slow functions are run a few at a time."""
        return 100

    def _attempt(self, inputs: Inputs) -> float:
        if self.function is None:
            raise InputError("This model has no function to run. Use it with OfflineDesign.")
        # A function may change its arrays; a retry, and the record of a failure, need them intact.
        own = inputs | {name: inputs[name].copy() for name in self.points}
        if self.by_keyword:
            call = functools.partial(self.function, **own)
        else:
            call = functools.partial(self.function, own)
        if self.timeout is not None:
            return self._in_own_process(call, inputs)
        try:
            value = call()
        except (Exception, SystemExit) as error:
            if embedded.is_interruption(error):
                raise KeyboardInterrupt from None
            log = "".join(traceback.format_exception(error, limit=-3)).strip()
            raise RunFailed(f"the function raised {error!r}", log) from error
        return as_number(value, "the function")

    def _in_own_process(self, call: Callable[[], object], inputs: Inputs) -> float:
        with run_folder(self.workdir, inputs, keep=False) as folder:
            setting = pickle.dumps((sys.path, os.getcwd()))
            (folder / "call.pickle").write_bytes(setting + shipping.dumps(call))
            if trouble := run_program([sys.executable, "-c", CHILD], folder, self.timeout, UTF8):
                raise RunFailed(trouble)
            answer = (folder / "answer.pickle").read_bytes()
            return as_number(pickle.loads(answer) if answer else None, "the function")

    def _record(self, inputs: Inputs, failure: RunFailed) -> None:
        if failure.record is not None:
            return
        try:
            if self.workdir is not None:
                os.makedirs(self.workdir, exist_ok=True)
            with open(_failure_log(self.workdir, os.getpid()), "a") as log:
                log.write(as_json(inputs, reason=str(failure), log=failure.log))
        except OSError as error:
            raise ModelError(
                f"A run failed ({failure}) and cannot be recorded: {error}."
            ) from error

    def __repr__(self) -> str:
        return f"CallableModel({self._name}, {self.parameters})"


@functools.cache
def _failure_log(workdir: str | None, process: int) -> str:
    """One file for each process: a quick function may fail thousands of times."""
    handle, path = tempfile.mkstemp(".jsonl", "otdam-failed-", workdir)
    os.close(handle)
    return path


def _takes_keywords(function: Callable[..., object] | None, names: Mapping[str, object]) -> bool:
    if function is None:
        return True
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(**names)
    except TypeError as error:
        try:
            if not signature.parameters.keys() & names:
                signature.bind(names)
                return False
        except TypeError:
            pass
        raise InputError(
            f"The function{signature} cannot be called with {', '.join(names)}: {error}. Name its "
            "arguments after the parameters, or let it take one dict."
        ) from None
    return True
