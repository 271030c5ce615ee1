"""The run store's SQLite file. Its layout is described in docs/store-format.md."""

import hashlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.evaluation import Evaluation, Flag
from otdam.execution import store_file
from otdam.execution.store_errors import StoreError, trouble
from otdam.execution.store_file import is_local as _is_local
from otdam.execution.store_options import StorePath

FORMAT = 1
APPLICATION = int.from_bytes(b"otdm")
KEY_BYTES = 16
MAX_BYTES = 2**37
CHECKED_BYTES = 2**28
LOCK_SECONDS = 120.0
FLUSH_SECONDS = 5.0
WITNESS = '"witness"'
"""In place of a population: copies of quick runs with their inputs, kept only to be made again."""

SCHEMA = (
    """CREATE TABLE models (id INTEGER PRIMARY KEY, identity TEXT NOT NULL, policy TEXT NOT NULL,
        files TEXT NOT NULL, columns TEXT NOT NULL, created TEXT DEFAULT CURRENT_TIMESTAMP,
        UNIQUE (identity, policy, files))""",
    """CREATE TABLE batches (id INTEGER PRIMARY KEY, model INTEGER NOT NULL REFERENCES models,
        population TEXT, start INTEGER NOT NULL, stop INTEGER NOT NULL, keys BLOB,
        outputs BLOB NOT NULL, flags TEXT NOT NULL, inputs BLOB, checksum BLOB NOT NULL)""",
    "CREATE INDEX batches_by_row ON batches (model, population, start, stop)",
    """CREATE TABLE failures (id INTEGER PRIMARY KEY, identity TEXT NOT NULL, message TEXT NOT NULL,
        inputs TEXT NOT NULL, created TEXT DEFAULT CURRENT_TIMESTAMP)""",
    f"PRAGMA application_id = {APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)
FIELDS = "population, start, stop, keys, outputs, flags, inputs"

# A fragility study opens its store for every curve and level, and need not check it all each time.
_left_sound: dict[Path, tuple[int, int]] = {}


@dataclass(frozen=True)
class StoredModel:
    """One state of one problem. ``files`` and ``columns`` are JSON."""

    id: int
    identity: str
    policy: str
    files: str
    columns: str


@dataclass(frozen=True, eq=False)
class StoredBatch:
    """Runs known by their rows in a population, by the keys of their points, or by both."""

    population: str | None
    start: int
    keys: bytes | None
    runs: Evaluation
    inputs: Array | None


class Store:
    """An open store. Each write is one transaction, which outlives the process once it returns.

    On a local disk it uses SQLite's write-ahead log, whose commits do not wait for the disk. That
    log is unsafe on network file systems, which get the slower rollback journal.
    """

    def __init__(self, path: StorePath, read_only: bool = False) -> None:
        self.path = Path(os.path.abspath(Path(path).expanduser()))
        self.writable = not read_only and store_file.is_writable(self.path)
        self._next_flush = time.monotonic() + FLUSH_SECONDS
        with self._explaining(), ExitStack() as opened:
            if self.writable:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                connection = store_file.connect(self.path, LOCK_SECONDS)
                self._connection = opened.enter_context(closing(connection))
            else:
                self._connection = store_file.connect_to_read(self.path, LOCK_SECONDS, opened)
            self._prepare()
            self._opened = opened.pop_all()

    def close(self) -> None:
        """Release the file."""
        self._opened.close()
        with suppress(OSError):
            _left_sound[self.path] = _state(self.path)

    def models(self, identity: str | None = None) -> list[StoredModel]:
        """The states in which a problem, or any problem, has been run."""
        return self._models("identity = coalesce(?, identity)", identity)

    def earlier_models(self, prefix: str, columns: str) -> list[StoredModel]:
        """The states with these columns whose identities lack a prefix."""
        return self._models("identity NOT LIKE ? || '%' AND columns = ?", prefix, columns)

    def models_recording(self, key: str) -> list[StoredModel]:
        """The states whose ``files`` have a key."""
        return self._models("instr(files, ?)", json.dumps(key))

    def count(self, columns: str) -> int:
        """How many runs have these columns."""
        query = (
            "SELECT total(stop - start) FROM batches WHERE population IS NOT ? "
            "AND model IN (SELECT id FROM models WHERE columns = ?)"
        )
        return int(self._execute(query, WITNESS, columns)[0][0])

    def add_model(self, identity: str, policy: str, files: str, columns: str) -> StoredModel:
        """Register a state, unless it is known."""
        self._require_writable()
        insert = "INSERT OR IGNORE INTO models (identity, policy, files, columns)"
        self._execute(f"{insert} VALUES (?, ?, ?, ?)", identity, policy, files, columns)
        return next(m for m in self.models(identity) if (m.policy, m.files) == (policy, files))

    def add(self, model: StoredModel, batch: StoredBatch) -> None:
        """Commit a batch."""
        self._require_writable()
        flags = [[*flag, np.packbits(on).tobytes().hex()] for flag, on in batch.runs.flags.items()]
        row = (
            *(batch.population, batch.start, batch.start + len(batch.runs), batch.keys),
            batch.runs.outputs.astype("<f8").tobytes(),
            json.dumps(flags),
            None if batch.inputs is None else batch.inputs.astype("<f8").tobytes(),
        )
        insert = f"INSERT INTO batches (model, {FIELDS}, checksum) VALUES ({', '.join('?' * 9)})"
        self._execute(insert, model.id, *row, _checksum(model, row))
        if (now := time.monotonic()) > self._next_flush:
            # From here on the runs are in the main file, and safe from a power cut too.
            self._execute("PRAGMA wal_checkpoint(PASSIVE)")
            # A slow disk is given at most 1 % of the time.
            self._next_flush = now + max(FLUSH_SECONDS, 100 * (time.monotonic() - now))

    def add_failure(self, identity: str, message: str, inputs: str) -> None:
        """Record a run that stopped a study."""
        if not self.writable:
            return
        insert = "INSERT INTO failures (identity, message, inputs) VALUES (?, ?, ?)"
        self._execute(insert, identity, message.encode(errors="replace").decode(), inputs)

    def extent(self, model: StoredModel, population: str) -> tuple[int, int]:
        """The end of a population's last batch, and the length of its longest."""
        query = (
            "SELECT max(stop), max(stop - start) FROM batches WHERE model = ? AND population = ?"
        )
        end, longest = self._execute(query, model.id, population)[0]
        with self._explaining(), _decoding():
            return int(end or 0), int(longest or 0)

    def batches(
        self, model: StoredModel, where: str = "1", *values: object
    ) -> Iterator[StoredBatch]:
        """A model's batches that meet an SQL condition, each verified."""
        query = f"SELECT {FIELDS}, checksum FROM batches WHERE model = ? AND {where}"
        with self._explaining():
            for *row, checksum in self._connection.execute(query, (model.id, *values)):
                if _checksum(model, row) != checksum:
                    raise sqlite3.DatabaseError("a batch does not match its checksum")
                yield _decoded(*row)

    def _models(self, where: str, *values: object) -> list[StoredModel]:
        query = f"SELECT id, identity, policy, files, columns FROM models WHERE {where} ORDER BY id"
        models = [StoredModel(*row) for row in self._execute(query, *values)]
        with self._explaining(), _decoding():
            for model in models:
                dict(json.loads(model.files))
                list(json.loads(model.columns))
        return models

    def _require_writable(self) -> None:
        with self._explaining():
            if not self.writable:
                raise PermissionError("it or its folder is read-only")

    def _prepare(self) -> None:
        size = self.path.stat().st_size
        if size > MAX_BYTES:
            raise StoreError(f"{self.path} is over {MAX_BYTES >> 30} GB: start another store.")
        if size == 1:  # SQLite would take it for an empty file, and write over it.
            raise sqlite3.DatabaseError("file is not a database")
        new = self._is_empty()
        if new and not self.writable:
            raise sqlite3.DatabaseError("it is empty")
        if new:
            self._create_tables()
        if self._execute("PRAGMA application_id") != [(APPLICATION,)]:
            raise StoreError(f"{self.path} is another program's database. Name another file.")
        if (version := self._execute("PRAGMA user_version")[0][0]) != FORMAT:
            raise StoreError(
                f"{self.path} is a run store of format {version}; this otdam reads format "
                f"{FORMAT}. Upgrade otdam, or name another file."
            )
        unchecked = size < CHECKED_BYTES and _left_sound.get(self.path) != _state(self.path)
        if unchecked and (found := self._execute("PRAGMA quick_check(1)")) != [("ok",)]:
            raise sqlite3.DatabaseError(found[0][0].splitlines()[-1])
        if self.writable:
            self._choose_journal(new)

    def _is_empty(self) -> bool:
        return not self._execute("SELECT 1 FROM sqlite_master LIMIT 1")

    def _create_tables(self) -> None:
        self._execute("PRAGMA synchronous = OFF")  # There is nothing to lose yet.
        self._execute("BEGIN IMMEDIATE")
        # Another process may have made the tables while this one waited.
        if self._is_empty():
            for statement in SCHEMA:
                self._execute(statement)
        self._execute("COMMIT")

    def _choose_journal(self, new: bool) -> None:
        """Only a new store gets the log: jobs on other machines may be using an old one."""
        local = _is_local(self.path)
        # Leaving the log fails at once if another study has the file open; its choice then stands.
        with suppress(sqlite3.OperationalError):
            if new or not local:
                wanted = "WAL" if local else "DELETE"
                self._connection.execute(f"PRAGMA journal_mode = {wanted}").fetchall()
        logged = self._execute("PRAGMA journal_mode") == [("wal",)]
        self._execute(f"PRAGMA synchronous = {'NORMAL' if logged else 'FULL'}")

    def _execute(self, statement: str, *values: object) -> list[Any]:
        with self._explaining():
            return self._connection.execute(statement, values).fetchall()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"The run store {self.path} {trouble(error)}") from error
        except UnicodeDecodeError as error:  # SQLite's message quotes a damaged part of the file.
            damage = sqlite3.DatabaseError("it holds text that cannot be read")
            raise StoreError(f"The run store {self.path} {trouble(damage)}") from error


@contextmanager
def _decoding() -> Iterator[None]:
    """Around the reading of what no checksum covers, where a wrong type does mean damage."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise sqlite3.DatabaseError(str(error)) from error


def read_runs(path: StorePath) -> pd.DataFrame:
    """The slow runs in a store as a DataFrame, whichever model made them.

    Runs that took over 10 ms are kept with their inputs. The table has a column ``model``, which
    numbers the states of the models in the store, one for each input column, and ``output``.
    The file is only read.
    """
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(os.path.expanduser(path)):
        raise InputError(f"There is no run store at {path}.")
    slow = "inputs IS NOT NULL AND population IS NOT ?"
    tables = []
    with closing(Store(path, read_only=True)) as store:
        for model in store.models():
            for batch in store.batches(model, slow, WITNESS):
                table = pd.DataFrame(batch.inputs, columns=json.loads(model.columns))
                table.insert(0, "model", model.id, allow_duplicates=True)
                table.insert(table.shape[1], "output", batch.runs.outputs, allow_duplicates=True)
                tables.append(table)
    return pd.concat(tables or [pd.DataFrame(columns=["model", "output"])], ignore_index=True)


def _state(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_size, found.st_ctime_ns


def _checksum(model: StoredModel, row: Sequence[object]) -> bytes:
    state = hashlib.sha256()
    for part in (model.identity, model.policy, model.files, model.columns, *row):
        data = part if isinstance(part, bytes) else b"" if part is None else str(part).encode()
        state.update(len(data).to_bytes(8, "little"))
        state.update(data)
    return state.digest()[:KEY_BYTES]


def _decoded(
    population: str | None,
    start: int,
    stop: int,
    keys: bytes | None,
    outputs: bytes,
    flags: str,
    inputs: bytes | None,
) -> StoredBatch:
    size = stop - start
    masks = {}
    for kind, text, bits in json.loads(flags):
        packed = np.frombuffer(bytes.fromhex(bits), np.uint8)
        masks[Flag(kind, text)] = np.unpackbits(packed, count=size) > 0
    points = None if inputs is None else np.frombuffer(inputs, "<f8").reshape(size, -1)
    runs = Evaluation(np.frombuffer(outputs, "<f8"), masks)
    return StoredBatch(population, start, keys, runs, points)
