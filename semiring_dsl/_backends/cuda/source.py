"""Prints a program and some kernel files as one CUDA translation unit. No text of the user's reaches it."""

import math
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..._cache import digest
from ..._scalar import ir
from ..cpu.vocabulary import ROOT, UNREACHED
from ..program import CHECKED, LABEL, TRUTH, WEIGHT, Program, Routine

THREADS, SIDE = 256, 16
OPTIONS = ("--std=c++17", "--fmad=false")  # a fused multiply-add would round differently from the CPU

_SHARED_BYTES = 40 * 1024  # every GPU gives a block 48 KiB
_C_TYPES = {"float64": "double", "float32": "float", "int64": "Index", "bool": "bool"}
_FORMS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "quotient({0}, {1})",
    "floordiv": "floor_quotient({0}, {1})",
    "mod": "floor_remainder({0}, {1})",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "lt": "{0} < {1}",
    "le": "{0} <= {1}",
    "eq": "{0} == {1}",
    "whole": "floor({0}) == {0}",
    "and": "{0} && {1}",
    "or": "{0} || {1}",
    "not": "!{0}",
    "select": "{0} ? {1} : {2}",
    "to_real": "{0}",
    "to_int": "fabs({0}) < 9.2e18 ? Index({0}) : 0",
    **{name: name + ("({0}, {1})" if name in ("pow", "hypot", "logaddexp") else "({0})") for name in ir.IRRATIONAL},
}
_NEEDS_REALS = ir.IRRATIONAL | {"div", "whole", "to_real", "to_int"}


def sizes(program: Program) -> dict[str, int]:
    """Tiles as large as registers and shared memory allow for this element."""
    widths = [np.dtype(name).itemsize for name in program.types[LABEL]]
    element = max(widths) * len(widths)
    tile = 1 if element > 32 or program.update_steps > 60 else 2 if element > 8 or program.update_steps > 12 else 4
    tile = 8 if tile == 4 and widths == [4] and program.update_steps <= 2 else tile
    depth = next(d for d in (16, 8, 4, 2, 1) if d * (2 * SIDE * tile + 1) * element <= _SHARED_BYTES)
    pivot = next(p for p in (32, 16, 8, 4) if 2 * p * p * element <= _SHARED_BYTES)
    unroll = 4 if tile >= 4 else 1
    return {"THREADS": THREADS, "SIDE": SIDE, "TILE": tile, "DEPTH": depth, "UNROLL": unroll, "PIVOT": pivot}


def _literal(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return f"({value + 1}LL - 1)" if value == -(2**63) else str(value) if abs(value) < 2**31 else f"{value}LL"
    value = float(value)
    return "UNDEFINED" if math.isnan(value) else "-" * (value < 0) + "INFINITE" if math.isinf(value) else repr(value)


def _has_no_nan(program: Program) -> bool:
    """Then fmin may stand for a comparison and a choice. A sum of opposite infinities needs an overflow first."""
    routines = [program.routines.get(name) for name in ("plus", "times")]
    return all(x and x.function.operations <= {"input", "add", "min", "max"} for x in routines)


def _table_name(table: bytes) -> str:
    return f"table_{digest(table)[:12]}"


def _routine_text(name: str, routine: Routine, program: Program) -> str:
    roles = list(zip("abc", routine.arguments, strict=False))
    fields = [(f"{x}.f{i}", _C_TYPES[kind]) for x, role in roles for i, kind in enumerate(program.types[role])]
    real = "double" if "float64" in program.types[LABEL] or "float32" not in program.types[LABEL] else "float"
    values: list[tuple[str, str | None]] = []  # a constant has no type until it meets one
    lines: list[str] = []

    def typed(index: int, wanted: str) -> str:
        text, held = values[index]
        return text if held == wanted else f"{wanted}({text})"

    for op, kind, args, value in routine.function.steps:
        if not args:
            values.append(fields[value] if op == "input" else (_literal(value if op == "const" else value.given), None))
            continue
        if op == "lookup":
            entry = f"{_table_name(value)}[{typed(args[0], 'Index')} & {len(value) - 1}]"
            lines.append(f"    const bool t{len(lines) + 1} = {entry};")
            values.append((f"t{len(lines)}", "bool"))
            continue
        numbers = [arg for arg in args if routine.function.steps[arg].kind != ir.BOOL]
        held = {values[arg][1] for arg in numbers}
        reals = op in _NEEDS_REALS or any(routine.function.steps[arg].kind == ir.REAL for arg in numbers)
        if program.mode == CHECKED and not reals:
            common = "Index"
        else:
            common = "double" if held & {"double", "Index"} or op == "to_real" else "float" if "float" in held else real
        result = "bool" if kind == ir.BOOL else "Index" if op == "to_int" else common
        operands = [typed(arg, common if arg in numbers else "bool") for arg in args]
        native = op in ("min", "max") and common == "float" and _has_no_nan(program)
        form = f"f{op}f({{0}}, {{1}})" if native else _FORMS[op]
        lines.append(f"    const {result} t{len(lines) + 1} = {form.format(*operands)};")
        values.append((f"t{len(lines)}", result))
    outputs = ", ".join(map(typed, routine.function.outputs, [_C_TYPES[x] for x in program.types[routine.result]]))
    returned, result = ("bool", outputs) if routine.result == TRUTH else (routine.result.title(), f"{{{outputs}}}")
    parameters = ", ".join(f"{role.title()} {letter}" for letter, role in roles)
    return "\n".join([f"ROUTINE {returned} {name}({parameters}) {{", *lines, f"    return {result};", "}"])


def _role_text(role: str, types: Sequence[str]) -> str:
    name = role.title()

    def each(form: str, between: str = ", ") -> str:
        return between.join(form.format(i=i, type=_C_TYPES[kind]) for i, kind in enumerate(types))

    lines = [
        f"struct {name} {{ {each('{type} f{i};', ' ')} }};",
        f"struct {name}s {{ {each('{type}* f{i};', ' ')} }};",
        f"#define {role}_POINTERS(name) {each('{type}* name##{i}')}",
        f"#define {role}_PLANES(name) {{{each('name##{i}')}}}",
        f"ROUTINE {name} load({name}s p, Index at) {{ return {{{each('p.f{i}[at]')}}}; }}",
        f"ROUTINE void store({name}s p, Index at, {name} x) {{ {each('p.f{i}[at] = x.f{i};', ' ')} }}",
    ]
    return "\n".join(lines)


@cache
def _file(name: str) -> str:
    return (files(__package__) / "kernels" / f"{name}.cu").read_text("utf-8").strip()


def module_text(program: Program, kernels: Sequence[str]) -> str:
    bodies = "\n\n".join(map(_file, kernels))
    words = set(re.findall(r"\w+", bodies))
    constants = sizes(program) | program.constants | {"ROOT": ROOT, "UNREACHED": UNREACHED}
    header = "\n".join(f"constexpr int {name} = {value};" for name, value in constants.items() if name in words)
    parts = [_file("prelude"), header, _role_text(LABEL, program.types[LABEL])]
    if program.types.get(WEIGHT, program.types[LABEL]) == program.types[LABEL]:
        aliases = [f"#define WEIGHT_{word} LABEL_{word}" for word in ("POINTERS", "PLANES")]
        parts.append("\n".join(["typedef Label Weight;", "typedef Labels Weights;", *aliases]))
    else:
        parts.append(_role_text(WEIGHT, program.types[WEIGHT]))
    routines = {name: routine for name, routine in program.routines.items() if name in words}
    tables = dict.fromkeys(step.value for x in routines.values() for step in x.function.steps if step.op == "lookup")
    parts += [f"__device__ const bool {_table_name(x)}[] = {{{','.join(map(str, x))}}};" for x in tables]
    parts += [_routine_text(name, routine, program) for name, routine in routines.items()]
    return "\n\n".join([*parts, bodies]) + "\n"
