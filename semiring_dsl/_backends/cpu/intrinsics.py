"""What the vocabulary of kernels means to numba: loads and stores, the register tile, and a transposing store."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from . import vocabulary
from .emitter import BIT, INT32, INT64, MACHINE_TYPES, Emitter, declared, widened
from .lowering import Intrinsic, Unit

Fields = list[Any]  # one LLVM value for each field
Routines = dict[str, Callable[..., Fields]]
Sizes = dict[str, int]


class _WholeStore(llvm.StoreInstr):  # type: ignore[misc]
    """Volatile, or LLVM turns the store of a minimum into a masked store, which is several times slower on AMD."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store ", "store volatile ", 1)


class Memory:
    """The planes of one kind of element."""

    def __init__(self, builder: Any, types: Sequence[str], pointers: Sequence[Any]) -> None:
        self.builder, self.types, self.pointers = builder, types, pointers

    def shifted(self, index: Any) -> "Memory":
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


def register_tile(routines: Routines, sizes: Sizes, c: Memory, stride: Any, a: Memory, b: Memory, depth: Any) -> None:
    """c ⊕= a ⊗ b over `depth` ≥ 1 steps, with all of c's tile held in registers."""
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
    line, near = b.shifted(builder.mul(step, INT64(width))), a.shifted(step)
    vectors = {column: line.load(column, lanes) for column in columns}
    for column in columns:
        line.prefetch(8 * width + column)
    sums = {}
    for row in range(len(rows)):
        factor = broadcast(builder, near.load(row * sizes["STRIDE"], 1), lanes)
        for column in columns:
            product = routines["times"](builder, lanes, factor, vectors[column])
            sums[row, column] = routines["plus"](builder, lanes, held[row, column], product)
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


class Value(types.Type):  # type: ignore[misc]
    """An element, or a bundle of `width` of them."""

    def __init__(self, fields: Sequence[str], width: int = 1) -> None:
        self.fields, self.width = tuple(fields), width
        super().__init__(f"Value({', '.join(fields)}) x {width}")

    @property
    def structure(self) -> Any:
        return llvm.LiteralStructType([widened(MACHINE_TYPES[name], self.width) for name in self.fields])


@register_model(Value)
class _ValueModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, value: Value) -> None:
        super().__init__(manager, value, value.structure)


def _pointer(name: str) -> Any:
    return types.CPointer(getattr(types, "uint8" if name == "bool" else name))


def _fields(planes: Any) -> list[str]:
    return [pointer.dtype.name.replace("uint8", "bool") for pointer in planes]


def _word(result: Callable[..., Any] | None, generate: Callable[..., Any]) -> Intrinsic:
    """`generate` gets integers as int64, planes as Memory and elements as lists of fields."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, returned = signature.args, signature.return_type
        made = generate(builder, kinds, *(_unpack(context, builder, *pair) for pair in zip(kinds, values, strict=True)))
        if isinstance(returned, Value):
            return cgutils.make_anonymous_struct(builder, made, returned.structure)
        if isinstance(made, Memory):
            single = isinstance(returned, types.CPointer)
            return made.pointers[0] if single else context.make_tuple(builder, returned, made.pointers)
        return context.get_dummy_value() if made is None else made

    return Intrinsic(lambda *kinds: (result(*kinds) if result else types.none)(*kinds), lower)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, Value):
        return [builder.extract_value(value, field) for field in range(len(kind.fields))]
    if isinstance(kind, types.BaseTuple):
        return Memory(builder, _fields(kind), cgutils.unpack_tuple(builder, value, len(kind)))
    if isinstance(kind, types.CPointer):
        return Memory(builder, _fields([kind]), [value])
    return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value


def _pick(builder: Any, kinds: Any, condition: Any, yes: Any, no: Any) -> Any:
    choice = builder.select(condition, yes, no)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


def _stopped(builder: Any, kinds: Any, flag: Memory) -> Any:
    value = builder.load_atomic(flag.pointers[0], "monotonic", 1)
    return builder.icmp_unsigned("!=", value, value.type(0))


def meanings(unit: Unit) -> dict[str, Any]:
    """A namespace for one printed module, whose constants it reads once they are defined."""
    module: dict[str, Any] = {}
    emitters: Routines = {}

    def routine(*arguments: Sequence[str], result: Sequence[str] | None) -> Any:
        def define(body: Callable[..., Fields]) -> Any:
            def run(builder: Any, width: int, *elements: Fields) -> Fields:
                emitter = Emitter(builder, width, [*chain(*arguments), *(result or ())])
                scalars = [MACHINE_TYPES[name] for name in result] if result else [BIT]  # None is a truth value
                return list(map(emitter.cast, body(emitter, *chain(*elements)), scalars))

            def generate(builder: Any, kinds: Any, *elements: Fields) -> Any:
                fields = run(builder, kinds[0].width if kinds else 1, *elements)
                return fields if result else fields[0]

            emitters[body.__name__] = run
            return _word(lambda *k: Value(result, k[0].width if k else 1) if result else types.boolean, generate)

        return define

    def type_named(name: str) -> Any:
        if not hasattr(vocabulary, name):
            return {"int": types.int64, "bool": types.boolean, "None": types.none}[name]
        form, what = getattr(vocabulary, name).__metadata__
        if form == "planes":
            return types.Tuple([_pointer(field) for field in module[what]])
        return _pointer(what) if form == "pointer" else Value(module[what])

    def compiled(function: Callable[..., Any], inline: bool = False) -> Any:
        *parameters, returned = map(type_named, function.__annotations__.values())
        return unit.add(function, returned(*parameters), inline)

    def memory_words(suffix: str, width: Callable[[], int]) -> dict[str, Any]:
        return {
            f"load{suffix}": _word(lambda p, i: Value(_fields(p), width()), lambda b, k, p, i: p.load(i, width())),
            f"store{suffix}": _word(None, lambda b, k, p, i, x: p.store(i, width(), x)),
        }

    module.update(
        memory_words("", lambda: 1),
        **memory_words("_bundle", lambda: module["WIDTH"]),
        routine=routine,
        kernel=compiled,
        inlined=lambda function: compiled(function, inline=True),
        spread=_word(lambda x: Value(x.fields, module["WIDTH"]), lambda b, k, x: broadcast(b, x, module["WIDTH"])),
        shift=_word(lambda memory, i: memory, lambda b, k, memory, i: memory.shifted(i)),
        pick=_word(lambda *kinds: types.int64, _pick),
        min=_word(lambda *kinds: types.int64, lambda b, k, x, y: b.select(b.icmp_signed("<", x, y), x, y)),
        prefetch=_word(None, lambda b, k, memory, i: memory.prefetch(i)),
        stopped=_word(lambda flag: types.boolean, _stopped),
        unwieldy=_word(lambda element: types.boolean, lambda b, k, element: cgutils.false_bit),
        tile=_word(None, lambda b, k, *places: register_tile(emitters, module, *places)),
        scatter=_word(None, lambda b, k, *places: transposing_store(module["SQUARE"], module["WIDTH"], *places)),
    )
    return module
