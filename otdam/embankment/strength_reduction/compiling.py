"""How the kernels are compiled."""

from pathlib import Path

from otdam.core.compiler import Compiler

# Sums keep their order: near yield, another would lose all its digits.
_COMPILER = Compiler([Path(__file__).parent], {"contract"})
kernel = _COMPILER.kernel
inner = _COMPILER.inner
on_demand = _COMPILER.on_demand
