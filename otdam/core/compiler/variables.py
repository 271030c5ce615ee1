"""Variables in registers. Numba gives each a place in memory, which LLVM must then take away."""

import functools
from collections import Counter

from llvmlite import ir as llvm
from numba.core import cgutils, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.controlflow import CFGraph
from numba.core.lowering import Lower


class Registers(Lower):
    """A variable that is assigned once is its value. No reference is counted."""

    def init(self) -> None:
        lines = [line for block in self.blocks.values() for line in block.find_insts(ir.Assign)]
        counts = Counter(line.target.name for line in lines)
        self.sources = {k.target.name: k.value for k in lines if counts[k.target.name] == 1}
        self._values: dict[str, llvm.Value] = {}

    @functools.cached_property
    def graph(self) -> CFGraph:
        return compute_cfg_from_blocks(self.blocks)

    def lower_function_body(self) -> llvm.Block:
        """The blocks in an order in which every value is made before it is used."""
        order = self.graph.topo_order()
        self.blkmap = {label: self.function.append_basic_block(f"B{label}") for label in order}
        self.pre_lower()
        entry = self.builder.basic_block
        for label in order:
            self.builder.position_at_end(self.blkmap[label])
            for line in self.blocks[label].body:
                self.loc = line.loc
                self.lower_inst(line)
            self.end_block(label)
        return entry

    def end_block(self, label: int) -> None:
        """Called once a block is translated."""

    def lower_inst(self, line: ir.Inst) -> None:
        if isinstance(line, ir.Assign):
            name = line.target.name
            self.storevar(self.lower_assign(self.typeof(name), line), name)
        else:
            super().lower_inst(line)

    def loadvar(self, name: str) -> llvm.Value:
        return self._values[name] if name in self.sources else self.builder.load(self.getvar(name))

    def storevar(self, value: llvm.Value, name: str, argidx: object = None) -> None:
        if name in self.sources:
            self._values[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def getvar(self, name: str) -> llvm.Value:
        if name not in self.varmap:
            form = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once(self.builder, form)
        return self.varmap[name]
