"""A separate program as a model."""

import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.errors import InputError, ModelError
from otdam.core.fields import Values
from otdam.execution.digests import CONTENT, POLICY
from otdam.external import templates
from otdam.external.base import Inputs, OwnModel, RunFailed, as_text, replaceable
from otdam.external.command import resolve_command
from otdam.external.folders import run_folder
from otdam.external.output import as_number, as_pattern, read_number
from otdam.external.processes import STDOUT, run_program
from otdam.inputs.atomic import FilePath


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ExternalModel(OwnModel):
    """A program that reads input files and writes a number. Each run has a folder of its own.

    Parameters
    ----------
    command
        The program and its arguments, as a list. Arguments may hold ``{{ name }}``.
    parameters
        The usual value of each named parameter.
    template
        A Jinja template of the input file: a path (``dam.in.j2`` is written as ``dam.in``), the
        text itself (written as ``input.txt``), or ``{file name: path or text}``.
    output
        The file that holds the result; by default, what the program prints.
    reader
        The text before the number, such as ``"FS ="``; a regular expression with one group around
        the number; or a function of the run's folder. The last match counts. By default the
        output must be one number and nothing else.
    points
        ``{name: (m, 2) coordinates}`` for the parameters that may be random fields. The template
        always gets m values for these.
    files
        Files and folders to copy into the folder of each run.
    timeout
        The time limit of a run, in seconds.
    retries
        How many more times to try a run that crashes, hangs or gives no number.
    on_error
        After that, ``"stop"`` raises ModelError; ``"fail"`` counts the run as a failure.
    ranges, units
        By name: the physical range, as (lower, upper), and the unit.
    env
        Environment variables to add.
    workdir
        Where the folders are made; by default the temporary directory.
    keep
        Keep the folders of successful runs too.
    version
        Any text. Change it to make a store forget the runs of a solver that changed unseen.
    """

    command: tuple[str, ...]
    templates: dict[str, str]
    output: str
    reader: re.Pattern[str] | Callable[[Path], float] | None
    env: dict[str, str]
    code: tuple[str, ...] = field(metadata=CONTENT)
    keep: bool = field(metadata=POLICY)

    @replaceable
    def __init__(
        self,
        command: Sequence[FilePath],
        parameters: Mapping[str, float],
        template: FilePath | Mapping[str, FilePath] | None = None,
        *,
        output: str | None = None,
        reader: str | re.Pattern[str] | Callable[[Path], float] | None = None,
        points: Mapping[str, ArrayLike] | None = None,
        files: Sequence[FilePath] = (),
        timeout: float | None = None,
        retries: int = 0,
        on_error: str = "stop",
        ranges: Mapping[str, tuple[float | None, float | None]] | None = None,
        units: Mapping[str, str] | None = None,
        env: Mapping[str, str] | None = None,
        workdir: FilePath | None = None,
        keep: bool = False,
        version: str | None = None,
    ) -> None:
        self._declare(parameters, points, ranges, units)
        self._handle(timeout, retries, on_error, workdir, files, version)
        checks.set_fields(
            self,
            templates=templates.load_templates(template),
            output=STDOUT if output is None else templates.inner_name("output", output),
            reader=_checked_reader(reader),
            env=_checked_env(env),
            keep=bool(keep),
        )
        arguments, code = resolve_command(command, self._own_files())
        checks.set_fields(self, command=tuple(arguments), code=tuple(code))
        sources = {f"The template of {name}": text for name, text in self.templates.items()}
        sources |= {f"The argument {word!r}": word for word in arguments[1:]}
        templates.check_templates(sources, next(self.runs({})), self.points)

    def _arguments(self) -> dict[str, object]:
        same = {name: vars(self)[name] for name in ("command", "output", "reader", "env", "keep")}
        texts = {name: templates.Text(text) for name, text in self.templates.items()}
        return super()._arguments() | same | {"template": texts}

    @property
    def description(self) -> str:
        return f"ExternalModel ({os.path.basename(self.command[0])})"

    @property
    def batch_size(self) -> int:
        """One: every run is stored, and shared out, on its own."""
        return 1

    def write_run(self, values: Values, folder: Path) -> bool:
        self.write_inputs(next(self.runs(values)), folder)
        return True

    def write_inputs(self, inputs: Inputs, folder: Path) -> None:
        """Put the copied files and the filled-in templates of one run in a folder."""
        for path in self.files:
            target = folder / os.path.basename(path)
            if os.path.isdir(path):
                shutil.copytree(path, target, dirs_exist_ok=True)
            else:
                shutil.copy(path, target)
        # An old result among the copies must not pass for this run's.
        (folder / self.output).unlink(missing_ok=True)
        for name, source in self.templates.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(self._filled(source, inputs).encode(errors="surrogateescape"))

    def _own_files(self) -> list[str]:
        names = [*map(os.path.basename, self.files), *self.templates, self.output]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"{twice} is named twice among the template, files and output.")
        return names

    def _filled(self, source: str, inputs: Inputs) -> str:
        try:
            return templates.render(source, inputs, self.points)
        except Exception as error:
            raise ModelError(f"The template cannot be filled in: {error}.", inputs) from error

    def _attempt(self, inputs: Inputs) -> float:
        command = [self.command[0], *(self._filled(word, inputs) for word in self.command[1:])]
        with run_folder(self.workdir, inputs, self.keep) as folder:
            self.write_inputs(inputs, folder)
            if trouble := run_program(command, folder, self.timeout, self.env):
                raise RunFailed(trouble + self._hint(folder))
            if not callable(self.reader):
                return read_number(folder / self.output, self.reader)
            try:
                value = self.reader(folder)
            except Exception as error:
                raise RunFailed(f"the reader raised {error!r}") from error
            return as_number(value, "the reader")

    def _hint(self, folder: Path) -> str:
        absent = [w for w in self.command if os.path.isfile(w) and not (folder / w).exists()]
        return f" ({absent[0]} is not in the run's folder: list it in files=)" if absent else ""

    def __repr__(self) -> str:
        return f"ExternalModel({list(self.command)}, {self.parameters})"


def _checked_env(env: object) -> dict[str, str]:
    env = {} if env is None else env
    if not isinstance(env, Mapping) or any("=" in as_text("env", name) for name in env):
        raise InputError('env must give each variable its value, as in {"LICENCE": "main"}.')
    return {name: as_text("env", str(value)) for name, value in env.items()}


def _checked_reader(reader: object) -> object:
    if isinstance(reader, str | re.Pattern):
        return as_pattern(reader)
    if reader is not None and not callable(reader):
        raise InputError(
            f"reader must be text, a regular expression or a function, not {reader!r}."
        )
    return reader
