"""This machine's limit: a loop of the tile's vector add and min that touches no memory."""

import ctypes
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import product

from llvmlite import binding

from semiring_dsl._backends.cpu import native, target
from semiring_dsl._system import core_count

HOST = target.host()
LANES, ROWS, COLUMNS = HOST.vector_bytes // 8, 4, HOST.registers // 8


@cache
def _loop():
    vector, register = f"<{LANES} x double>", "v" if HOST.triple.startswith("x86") else "w"
    factors = [f"a{i}" for i in range(ROWS)] + [f"b{j}" for j in range(COLUMNS)]
    cells = list(product(range(ROWS), range(COLUMNS)))

    def opaque(value):  # emits nothing, but stops the compiler from hoisting or dropping the arithmetic
        return f'call {vector} asm sideeffect "", "={register},0"({vector} %{value})'

    lines = ["define void @spin(i64 %count) {", "entry:", "br label %loop", "loop:"]
    lines += ["%step = phi i64 [0, %entry], [%next, %loop]"]
    for name in factors + [f"c{i}_{j}" for i, j in cells]:
        lines += [f"%{name}.old = phi {vector} [zeroinitializer, %entry], [%{name}, %loop]"]
    lines += [f"%{name} = {opaque(name + '.old')}" for name in factors]
    for i, j in cells:
        c = f"c{i}_{j}"
        lines += [
            f"%{c}.sum = fadd {vector} %a{i}, %b{j}",
            f"%{c}.less = fcmp olt {vector} %{c}.old, %{c}.sum",
            f"%{c}.min = select <{LANES} x i1> %{c}.less, {vector} %{c}.old, {vector} %{c}.sum",
            f"%{c} = {opaque(c + '.min')}",
        ]
    lines += ["%next = add i64 %step, 1", "%more = icmp slt i64 %next, %count", "br i1 %more, label %loop, label %end"]
    machine = native.machine_for(HOST)
    engine = binding.create_mcjit_compiler(
        binding.parse_assembly("\n".join([*lines, "end:", "ret void", "}"])), machine
    )
    engine.finalize_object()
    return engine, ctypes.CFUNCTYPE(None, ctypes.c_int64)(engine.get_function_address("spin"))


def spin(updates):
    """Do this many updates, shared among all cores."""
    threads = core_count()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(_loop()[1], [updates // (threads * LANES * ROWS * COLUMNS)] * threads))
