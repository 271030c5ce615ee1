"""The function and the random vector that a problem hands to OpenTURNS."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from otdam.core.arrays import Array
from otdam.inputs.space import InputSpace

# In standard deviations: above the noise of a slip-surface search, below its curvature.
GRADIENT_STEP = 1e-2
HESSIAN_STEP = 1e-1
KEPT = 64

_vectors: OrderedDict[tuple[object, ...], ot.RandomVector] = OrderedDict()
_lock = threading.Lock()


def batched_function(
    evaluate: Callable[[ArrayLike], Array], space: InputSpace, output: str
) -> ot.Function:
    """A function of the columns, with derivative steps that suit each one's spread."""
    function = ot.PythonFunction(space.dimension, 1, func_sample=lambda x: evaluate(x)[:, None])
    function.setInputDescription(space.columns)
    function.setOutputDescription([output])
    scale = np.array([m.std if math.isfinite(m.std) else 1 for m in space.marginals])
    evaluation = function.getEvaluation()
    function.setGradient(ot.CenteredFiniteDifferenceGradient(GRADIENT_STEP * scale, evaluation))
    function.setHessian(ot.CenteredFiniteDifferenceHessian(HESSIAN_STEP * scale, evaluation))
    return function


def shared_vector(space: InputSpace, joint: ot.Distribution) -> ot.RandomVector:
    """The random vector of these columns: that of any recent problem which has them too.

    OpenTURNS joins events only if they stem from the very same vector.
    """
    key = _identity(space)
    with _lock:
        if key not in _vectors:
            _vectors[key] = ot.RandomVector(joint)
        _vectors.move_to_end(key)
        if len(_vectors) > KEPT:
            _vectors.popitem(last=False)
        return _vectors[key]


def _identity(space: InputSpace) -> tuple[object, ...]:
    marginals = [(m.kind, m.numbers.tobytes(), m.scores.tobytes()) for m in space.marginals]
    blocks = [(block.columns.tobytes(), block.factor.tobytes()) for block in space.blocks]
    # Coordinates stand for one field only on one basis.
    bases = [(f.basis.domain, f.basis.shares.tobytes()) for f in space.fields.values()]
    copula: tuple[object, ...] = ()
    if space.joint is not None and not space.normal_copula:
        copula = str(space.joint), space.from_standard(np.ones(space.dimension)).tobytes()
    return space.columns, *marginals, *blocks, *bases, *copula
