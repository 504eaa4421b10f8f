"""What the vocabulary of kernels means to numba."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .emitter import BIT, MACHINE_TYPES, Emitter, widened
from .lowering import Intrinsic, Unit
from .vectors import Fields, Memory, broadcast, register_tile, transposing_store
from .vocabulary import PLANES, POINTERS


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


def _word(result: Callable[..., Any], generate: Callable[..., Any]) -> Intrinsic:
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

    return Intrinsic(lambda *kinds: result(*kinds)(*kinds), lower)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, Value):
        return [builder.extract_value(value, field) for field in range(len(kind.fields))]
    if isinstance(kind, types.BaseTuple):
        return Memory(builder, _fields(kind), cgutils.unpack_tuple(builder, value, len(kind)))
    if isinstance(kind, types.CPointer):
        return Memory(builder, _fields([kind]), [value])
    return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value


def _nothing(*arguments: Any) -> Any:
    return types.none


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
    emitters: dict[str, Callable[..., Fields]] = {}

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
        if name in PLANES:
            return types.Tuple([_pointer(field) for field in module[PLANES[name]]])
        if name in POINTERS:
            return _pointer(POINTERS[name])
        if name in ("Label", "Point"):
            return Value(module[name.upper()])
        return {"int": types.int64, "bool": types.boolean, "None": types.none}[name]

    def compiled(function: Callable[..., Any], inline: bool = False) -> Any:
        *parameters, returned = map(type_named, function.__annotations__.values())
        return unit.add(function, returned(*parameters), inline)

    def tile(builder: Any, kinds: Any, *arguments: Any) -> None:
        def update(total: Fields, a: Fields, b: Fields) -> Fields:
            return emitters["plus"](builder, module["LANES"], total, emitters["times"](builder, module["LANES"], a, b))

        register_tile(update, module, *arguments)

    def memory_words(suffix: str, width: Callable[[], int]) -> dict[str, Any]:
        return {
            f"load{suffix}": _word(lambda p, i: Value(_fields(p), width()), lambda b, k, p, i: p.load(i, width())),
            f"store{suffix}": _word(_nothing, lambda b, k, p, i, x: p.store(i, width(), x)),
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
        prefetch=_word(_nothing, lambda b, k, memory, i: memory.prefetch(i)),
        stopped=_word(lambda flag: types.boolean, _stopped),
        unwieldy=_word(lambda element: types.boolean, lambda b, k, element: cgutils.false_bit),
        tile=_word(_nothing, tile),
        scatter=_word(_nothing, lambda b, k, *places: transposing_store(module["SQUARE"], module["WIDTH"], *places)),
    )
    return module
