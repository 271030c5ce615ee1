"""The zip file of a saved result, and its limits."""

import functools
import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from otdam import __version__
from otdam.core.errors import InputError
from otdam.inputs.atomic import SQLITE, FilePath, as_path, replacing
from otdam.results.archive import schema
from otdam.results.archive.decoding import Decoder, Unknown
from otdam.results.archive.encoding import ARRAY_KINDS, Encoder

MAX_BYTES = 4 * 2**30
MAX_JSON_BYTES = 256 * 2**20
MAX_ARRAYS = 500_000
HEADER = "format.json"
CONTENT = "result.json"
# Long arrays of outputs hardly compress, and trying takes seconds.
_COMPRESSED_BELOW = 2**20
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RuntimeError),
)


def save(result: object, path: FilePath) -> None:
    """Write a result, whole or not at all."""
    encoder = Encoder()
    root = encoder.encode(result, type(result).__name__)
    if not (isinstance(root, dict) and "record" in root):
        raise InputError(f"Only a result can be saved, not a {type(result).__name__}.")
    header = {"format": schema.FORMAT, "version": schema.VERSION, "otdam": __version__}
    content = json.dumps({"records": encoder.records, "result": root}, allow_nan=False).encode()
    # 256 bytes cover a member's own header.
    size = len(content) + sum(array.nbytes + 256 for array in encoder.arrays) + 256
    _check_size(path, size, len(content), len(encoder.arrays))
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as package:
        package.writestr(_member(HEADER, compressed=False), json.dumps(header))
        package.writestr(_member(CONTENT, compressed=True), content)
        for number, array in enumerate(encoder.arrays):
            member = _member(f"arrays/{number}.npy", array.nbytes < _COMPRESSED_BELOW)
            with package.open(member, "w", force_zip64=array.nbytes > 2**30) as part:
                np.lib.format.write_array(part, array, version=(1, 0), allow_pickle=False)


def load(path: FilePath) -> Any:
    """Open a result that ``result.save`` wrote. It plots, reports and predicts without the model.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind, or from a newer otdam.
    """
    file = as_path(path)
    _check_signature(file)
    try:
        with zipfile.ZipFile(file) as package:
            return _read(file, package)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{file} is damaged or incomplete ({str(error)[:120]}). Restore a copy, or save the "
            "result again."
        ) from error


def _member(name: str, compressed: bool) -> zipfile.ZipInfo:
    """An entry with a fixed date, so that one result always gives the same bytes."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
    member.external_attr = 0o644 << 16
    return member


def _check_size(path: FilePath, size: int, json_size: int, arrays: int) -> None:
    for amount, limit, what in (
        (size, MAX_BYTES, f"{MAX_BYTES >> 30} GiB"),
        (json_size, MAX_JSON_BYTES, f"{MAX_JSON_BYTES >> 20} MiB outside its arrays"),
        (arrays, MAX_ARRAYS, f"{MAX_ARRAYS:,} arrays"),
    ):
        if amount > limit:
            raise InputError(f"{path}: a saved result is limited to {what}. Save it in parts.")


def _check_signature(file: Path) -> None:
    try:
        size = file.stat().st_size
        if not file.is_file():
            raise InputError(f"{file} is not a file. Give the file that result.save() wrote.")
        with open(file, "rb") as stream:
            start = stream.read(16)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    if start == SQLITE:
        raise InputError(f"{file} is a database, not a saved result. Give a run store as store=.")
    if not start.startswith(b"PK"):
        raise _foreign(file)
    _check_size(file, size, 0, 0)


def _foreign(file: Path) -> InputError:
    return InputError(f"{file} is not an otdam result. Give a file that result.save() wrote.")


def _read(file: Path, package: zipfile.ZipFile) -> object:
    if HEADER not in package.namelist():
        raise _foreign(file)
    with package.open(HEADER) as part:
        header = json.loads(part.read(2**16))
    if not isinstance(header, dict) or header.get("format") != schema.FORMAT:
        raise _foreign(file)
    version = header["version"]
    writer = f"{file} was saved by otdam {header.get('otdam')}"
    if type(version) is not int or version < 1:
        raise ValueError(f"its version is {version!r}")
    if version > schema.VERSION:
        raise InputError(
            f"{writer} in format version {version}, which is newer than version {schema.VERSION}, "
            "the latest that this otdam reads. Upgrade otdam."
        )
    sizes = [member.file_size for member in package.infolist()]
    _check_size(file, sum(sizes), package.getinfo(CONTENT).file_size, len(sizes) - 2)
    with package.open(CONTENT) as part:
        content = json.loads(part.read(MAX_JSON_BYTES))
    decoder = Decoder(version, functools.cache(functools.partial(_read_array, package)))
    try:
        for entry in content["records"]:
            decoder.add_record(entry["tag"], entry["fields"])
        return decoder.decode({"record": content["result"]["record"]})
    except Unknown as thing:
        raise InputError(
            f"{writer} and holds {thing}, which this otdam does not know. Upgrade otdam; or, if "
            "it comes from a study of your own, import the module that defines it."
        ) from None


def _read_array(package: zipfile.ZipFile, number: int, writeable: bool) -> np.ndarray:
    """One array, whose header is checked against its size before any memory is taken."""
    member = package.getinfo(f"arrays/{number:d}.npy")
    with package.open(member) as part:
        # Reading a member to its end verifies its checksum.
        content = part.read(member.file_size + 1)
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran, kind = np.lib.format.read_array_header_1_0(stream)
    size = math.prod(shape) * kind.itemsize
    if kind.kind not in ARRAY_KINDS or size != len(content) - stream.tell():
        raise ValueError(f"{member.filename} is not a plain array")
    array = np.ndarray(shape, kind, content, stream.tell(), order="F" if fortran else "C")
    array = array.astype(kind.newbyteorder("="), copy=writeable)
    array.flags.writeable = writeable
    return array
