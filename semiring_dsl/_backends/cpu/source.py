"""Prints a program and some kernels as one module, with no text of the user's in it, and interprets that module."""

import keyword
import linecache
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import takewhile
from types import SimpleNamespace
from typing import Any

from ..._cache import digest
from ..._scalar import OPERATIONS, is_unwieldy
from ..program import TRUTH, Program, Routine
from .target import Shape
from .vocabulary import ROOT, UNREACHED, Kernel

_WIDEST_SQUARE = 16  # transposing a wider one takes seconds to compile
_OP = SimpleNamespace(**OPERATIONS, **{f"{name}_": OPERATIONS[name] for name in ("and", "or", "not")})


@cache
def _text(kernel: Kernel) -> str:
    code = kernel.function.__code__
    lines = linecache.getlines(code.co_filename, kernel.function.__globals__)
    decorator, header, *rest = lines[code.co_firstlineno - 1 :]
    return "".join([decorator, header, *takewhile(lambda line: line[0] in " )\n", rest)]).strip()


def _with_callees(kernels: Iterable[Kernel]) -> list[Kernel]:
    """Each kernel comes after those that it calls."""
    ordered: dict[Kernel, None] = {}
    for kernel in kernels:
        named = [kernel.function.__globals__.get(name) for name in kernel.function.__code__.co_names]
        ordered.update(dict.fromkeys([*_with_callees(x for x in named if isinstance(x, Kernel)), kernel]))
    return list(ordered)


def _routine_text(name: str, routine: Routine, program: Program) -> str:
    roles = zip("abcd", routine.arguments, strict=False)
    parameters = [f"{letter}{i}" for letter, role in roles for i in range(len(program.types[role]))]
    lines = [f"@routine({', '.join([*routine.arguments, f'result={routine.result}'])})"]
    lines.append(f"def {name}({', '.join(['op', *parameters])}):")
    names: list[str] = []
    for op, _, args, value in routine.function.steps:
        if op in ("input", "const"):
            literal = repr(value) if isinstance(value, int | Fraction) else f"float('{value}')"
            names.append(parameters[value] if op == "input" else literal)
            continue
        operands = [names[arg] for arg in args]
        if value is not None:
            operands.append(repr(value) if args else str(program.settings.index(value)))
        names.append(f"t{len(lines) - 1}")
        lines.append(f"    {names[-1]} = op.{op}{'_' * keyword.iskeyword(op)}({', '.join(operands)})")
    return "\n".join([*lines, f"    return [{', '.join(names[output] for output in routine.function.outputs)}]"])


def module_text(program: Program, kernels: Sequence[Kernel], shape: Shape) -> str:
    ordered = _with_callees(kernels)
    used = {name for kernel in ordered for name in kernel.function.__code__.co_names}
    if "tile" in used:
        used |= {"plus", "times", "WIDTH", "ROWS", "STRIDE"}
    routines = {name: routine for name, routine in program.routines.items() if name in used}
    roles = {role for kernel in ordered for form, role in kernel.parameters if form == "planes"}
    roles |= {role for routine in routines.values() for role in (*routine.arguments, routine.result)}
    constants = {name.upper(): value for name, value in shape._asdict().items()} | program.constants
    constants |= {"SQUARE": min(shape.lanes, _WIDEST_SQUARE), "ROOT": ROOT, "UNREACHED": UNREACHED}
    if used & {"tile", "load_bundle", "spread", "scatter"}:
        used |= {"LANES", "WIDTH"}
    header = [f"{role} = {types!r}" for role, types in program.types.items() if role in roles and role != TRUTH]
    header += [f"{name} = {value}" for name, value in constants.items() if name in used]
    parts = ["from __future__ import annotations\n\n" + "\n".join(header)]
    parts += [_routine_text(name, routine, program) for name, routine in routines.items()]
    return "\n\n\n".join([*parts, *map(_text, ordered)]) + "\n"


def execute(text: str, namespace: dict[str, Any]) -> dict[str, Any]:
    """Run printed text with one meaning of the vocabulary. Tracebacks then show its lines."""
    name = f"kernel_{digest(text)[:12]}"
    linecache.cache[f"<{name}>"] = (len(text), None, text.splitlines(keepends=True), f"<{name}>")
    namespace.update(__name__=__name__, Fraction=Fraction, TRUTH=None)
    exec(compile(text, f"<{name}>", "exec"), namespace)
    return namespace


def _routine(*arguments: Any, result: Any) -> Callable[..., Any]:
    def wrap(body: Callable[..., Any]) -> Callable[..., Any]:
        if len(arguments) == 2:  # by far the most called
            return (lambda a, b: body(_OP, *a, *b)) if result else (lambda a, b: body(_OP, *a, *b)[0])
        return lambda *elements: body(_OP, *(x for e in elements for x in e))[slice(None) if result else 0]

    return wrap


def _load(planes: Any, index: int) -> list[Any]:
    return [plane.item(index) for plane in planes]


def _store(planes: Any, index: int, element: Sequence[Any]) -> None:
    for plane, value in zip(planes, element, strict=True):
        plane[index] = value


def _shift(memory: Any, index: int) -> Any:
    return tuple([plane[index:] for plane in memory]) if isinstance(memory, tuple) else memory[index:]


_MEANINGS: dict[str, Any] = {
    **dict.fromkeys(["kernel", "inlined", "spread"], lambda value: value),
    "routine": _routine,
    "load": _load,
    "store": _store,
    "load_bundle": _load,
    "store_bundle": _store,
    "shift": _shift,
    "pick": lambda condition, a, b: a if condition else b,
    "prefetch": lambda memory, index: None,
    "stopped": lambda flag: flag[0],
    "unwieldy": lambda element: any(map(is_unwieldy, element)),
    "scatter": lambda out, stride, bundles: _store(out, 0, _load(bundles, 0)),
}


def _argument(kind: tuple[str, str], value: Any) -> Any:
    if kind[0] == "planes":
        return tuple(plane.reshape(-1) for plane in value)
    return memoryview(value.reshape(-1)) if kind[0] == "pointer" else int(value)  # it yields Python numbers


def interpreted(text: str, kernels: Sequence[Kernel]) -> list[Callable[..., Any]]:
    namespace = execute(text, dict(_MEANINGS))

    def entry(kernel: Kernel) -> Callable[..., Any]:
        return lambda *arguments: namespace[kernel.name](*map(_argument, kernel.parameters, arguments))

    return [entry(kernel) for kernel in kernels]
