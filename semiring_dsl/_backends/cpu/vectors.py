"""Vector code that is emitted whole: loads and stores, the register tile, and a transposing store."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir as llvm

from .emitter import INT32, INT64, MACHINE_TYPES, declared, widened

Fields = list[Any]  # one LLVM value for each field


class _WholeStore(llvm.StoreInstr):  # type: ignore[misc]
    """Volatile, or LLVM turns the store of a minimum into a masked store, which is several times slower on AMD."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store ", "store volatile ", 1)


class Memory:
    """The planes of one kind of element."""

    def __init__(self, builder: Any, types: Sequence[str], pointers: Sequence[Any]) -> None:
        self.builder, self.types, self.pointers = builder, types, pointers

    def shifted(self, index: Any) -> Memory:
        offset = INT64(index) if isinstance(index, int) else index
        return Memory(self.builder, self.types, [self.builder.gep(pointer, [offset]) for pointer in self.pointers])

    def _typed(self, index: Any, width: int) -> list[tuple[Any, int]]:
        kinds = [widened(MACHINE_TYPES[name], width).as_pointer() for name in self.types]
        pointers = map(self.builder.bitcast, self.shifted(index).pointers, kinds)
        return [(pointer, np.dtype(name).itemsize) for pointer, name in zip(pointers, self.types, strict=True)]

    def load(self, index: Any, width: int) -> Fields:
        return [self.builder.load(pointer, align=size) for pointer, size in self._typed(index, width)]

    def store(self, index: Any, width: int, fields: Fields) -> None:
        for (pointer, size), value in zip(self._typed(index, width), fields, strict=True):
            stored = self.builder.store(value, pointer, align=size)
            if width > 1:
                stored.__class__ = _WholeStore

    def prefetch(self, index: Any) -> None:
        byte_pointer = llvm.IntType(8).as_pointer()
        function = declared(self.builder, "llvm.prefetch.p0", llvm.VoidType(), [byte_pointer, INT32, INT32, INT32])
        for pointer in self.shifted(index).pointers:
            self.builder.call(function, [self.builder.bitcast(pointer, byte_pointer), INT32(0), INT32(3), INT32(1)])


def _shuffle(builder: Any, a: Any, b: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, llvm.VectorType(INT32, len(lanes))([INT32(lane) for lane in lanes]))


def broadcast(builder: Any, fields: Fields, width: int) -> Fields:
    if width == 1:
        return fields
    firsts = [builder.insert_element(widened(x.type, width)(llvm.Undefined), x, INT32(0)) for x in fields]
    return [_shuffle(builder, x, x, [0] * width) for x in firsts]


def register_tile(update: Any, sizes: Any, c: Memory, stride: Any, left: Memory, right: Memory, depth: Any) -> None:
    """c ⊕= left ⊗ right over `depth` ≥ 1 steps, with all of c's tile held in registers."""
    builder, lanes, width = c.builder, sizes["LANES"], sizes["WIDTH"]
    rows = [c.shifted(builder.mul(stride, INT64(row))) for row in range(sizes["ROWS"])]
    columns = range(0, width, lanes)
    initial = {(row, column): memory.load(column, lanes) for row, memory in enumerate(rows) for column in columns}
    for row, column in initial:
        rows[row].prefetch(width + column)  # the next tile along
    before, loop, after = builder.block, builder.append_basic_block("tile"), builder.append_basic_block("tiled")
    builder.branch(loop)
    builder.position_at_end(loop)
    step = builder.phi(INT64)
    held = {cell: [builder.phi(value.type) for value in fields] for cell, fields in initial.items()}
    line, near = right.shifted(builder.mul(step, INT64(width))), left.shifted(step)
    vectors = {column: line.load(column, lanes) for column in columns}
    for column in columns:
        line.prefetch(8 * width + column)
    sums = {}
    for row in range(len(rows)):
        factor = broadcast(builder, near.load(row * sizes["STRIDE"], 1), lanes)
        for column in columns:
            sums[row, column] = update(held[row, column], factor, vectors[column])
    following = builder.add(step, INT64(1))
    merges = [(step, INT64(0), following)]
    merges += [triple for cell in held for triple in zip(held[cell], initial[cell], sums[cell], strict=True)]
    for phi, first, later in merges:
        phi.add_incoming(first, before)
        phi.add_incoming(later, loop)
    builder.cbranch(builder.icmp_signed("<", following, depth), loop, after)
    builder.position_at_end(after)
    for (row, column), fields in sums.items():
        rows[row].store(column, lanes, fields)


def transposing_store(lanes: int, width: int, out: Memory, stride: Any, bundles: Memory) -> None:
    """Write `lanes` consecutive bundles as `lanes` columns of `width` rows."""
    builder, half = out.builder, lanes // 2
    weaves = [[start + i // 2 + lanes * (i % 2) for i in range(lanes)] for start in (0, half)]
    for first in range(0, width, lanes):
        square = [bundles.load(bundle * width + first, lanes) for bundle in range(lanes)]
        for _ in range(lanes.bit_length() - 1):  # log₂ perfect shuffles transpose a square
            square = [
                [_shuffle(builder, a, b, weave) for a, b in zip(square[i], square[i + half], strict=True)]
                for i in range(half)
                for weave in weaves
            ]
        for row, fields in enumerate(square, first):
            out.store(builder.mul(stride, INT64(row)), lanes, fields)
