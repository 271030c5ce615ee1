"""The Python functions inside OpenTURNS objects.

OpenTURNS gives no way to get them back, and pickles them without the script's global variables.
Both the fingerprint and the workers need those, so this module watches OpenTURNS use the functions.
"""

import base64
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import FrameType
from xml.etree import ElementTree

import numpy as np


def is_openturns(value: object) -> bool:
    """Whether this is a C++ object of OpenTURNS."""
    ot = sys.modules.get("openturns")
    return ot is not None and isinstance(value, ot.Object)


def python_function(value: object) -> object | None:
    """The ``OpenTURNSPythonFunction`` that an ``ot.Function`` merely wraps, or None."""
    import openturns as ot

    if not isinstance(value, ot.Function):
        return None
    evaluation = value.getEvaluation()
    if not repr(evaluation).startswith("class=PythonEvaluation "):
        return None
    calls = _watch(evaluation.getInputDimension, "getInputDimension")
    return next((own for own, _ in calls if isinstance(own, ot.OpenTURNSPythonFunction)), None)


def holds_python(value: object) -> bool:
    """Whether an ``ot.Function`` is, or is built from, a Python function."""
    return is_openturns(value) and callable(value) and "class=PythonEvaluation " in repr(value)


def python_functions(value: object) -> list[object]:
    """Every ``OpenTURNSPythonFunction`` in an ``ot.Function``; none if they cannot be reached."""
    if (alone := python_function(value)) is not None:
        return [alone]
    try:
        return list(describe(value)[1].values())
    except (RuntimeError, TypeError, KeyError):  # One of them holds a lock or an open file.
        return []


def summary(value: object) -> tuple[str, list[float]]:
    """An object as OpenTURNS prints it, with all the digits of its parameters or values."""
    import openturns as ot

    if isinstance(value, ot.Point | ot.Sample | ot.Matrix):
        return type(value).__name__, np.array(value).tolist()
    kinds = ot.Distribution | ot.DistributionImplementation | ot.Function
    try:
        return str(value), list(value.getParameter()) if isinstance(value, kinds) else []
    except RuntimeError:
        return str(value), []


def is_vectorised(function: object) -> bool:
    """Whether a function gets its points as one array. Most ``ot.Function`` take them singly."""
    if not is_openturns(function):
        return True
    wrapper = python_function(function)
    return wrapper is not None and bool(vars(wrapper).get("_has_exec_sample"))


def is_interruption(error: BaseException | None) -> bool:
    """Whether an error is a Ctrl-C, which OpenTURNS turns into a RuntimeError."""
    text = str(error).strip() if isinstance(error, RuntimeError) else ""
    return text.startswith("Interruption in OT::") or text.endswith("\nKeyboardInterrupt")


def describe(value: object) -> tuple[ElementTree.Element, dict[ElementTree.Element, object]]:
    """An object's full state as XML, and the Python object that each pickle in it stands for."""
    import openturns as ot

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "object.xml")
        study = ot.Study()
        study.setStorageManager(ot.XMLStorageManager(str(path), 0))
        study.add("instance", value)
        pickled = {data: own for own, data in _watch(study.save, "dumps") if type(data) is bytes}
        root = ElementTree.parse(path).getroot()
    nodes = {node.get("id"): node for node in root}
    pickles = [nodes[link.get("id")] for link in root.iterfind(".//*[@member='pyInstance_']")]
    return root, {
        node: pickled[base64.b64decode(bytes(int(byte.text or 0) for byte in node))]
        for node in pickles
    }


def replace_pickle(node: ElementTree.Element, data: bytes) -> None:
    """Put another pickle in the place of one that ``describe`` found."""
    tag = node[0].tag
    text = base64.b64encode(data)
    node[:] = []
    node.set("size", str(len(text)))
    for index, byte in enumerate(text):
        item = ElementTree.SubElement(node, tag, index=str(index))
        item.text = str(byte)
        item.tail = "\n"  # OpenTURNS' reader expects the line breaks.


def _watch(action: Callable[[], object], name: str) -> list[tuple[object, object]]:
    """The first argument and the result of each Python function ``name`` that the action calls."""
    calls: list[tuple[object, object]] = []

    def note(frame: FrameType, event: str, result: object) -> None:
        if event == "return" and frame.f_code.co_name == name and frame.f_code.co_argcount:
            calls.append((frame.f_locals.get(frame.f_code.co_varnames[0]), result))

    # A thread of its own leaves the user's profiler or debugger alone.
    with ThreadPoolExecutor(1, initializer=sys.setprofile, initargs=(note,)) as thread:
        thread.submit(action).result()
    return calls
