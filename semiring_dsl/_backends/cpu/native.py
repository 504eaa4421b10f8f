"""Compiles printed kernels to machine code, keeps that code on disk, and calls it without the GIL or numba."""

import ctypes
import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from ... import _cache, _upward
from ..._system import fork_safe_lock
from ..program import Program
from . import target
from .source import execute
from .vocabulary import Kernel

Notice = Callable[[], AbstractContextManager[None]]  # shown while compiling
_lock = fork_safe_lock()  # LLVM serves one thread at a time
_loaded: dict[str, tuple[Any, list[int]]] = {}
llvm.initialize_native_target()
llvm.initialize_native_asmprinter()


def machine_for(processor: target.Target) -> Any:
    triple, cpu, features, *_ = processor
    kind, relocation = llvm.Target.from_triple(triple), "static" if triple.startswith("x86") else "default"
    return kind.create_target_machine(cpu, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def entry_name(text: str, kernels: Sequence[Kernel]) -> str:
    names, ours = [kernel.name for kernel in kernels], _cache.code_digest("_backends/cpu")
    return "kernels/" + _cache.digest(text, names, target.host(), llvmlite.__version__, ours)


def is_cached(text: str, kernels: Sequence[Kernel]) -> bool:
    return (entry := entry_name(text, kernels)) in _loaded or _cache.location(entry).exists()


def llvm_module(text: str, kernels: Sequence[Kernel], machine: Any) -> tuple[Any, list[str]]:
    """The optimised LLVM code of the kernels, and their symbols."""
    execute(text, _upward.intrinsics.meanings(unit := _upward.lowering.Unit()))
    module, symbols = llvm.parse_assembly(""), [unit.symbols[kernel.name] for kernel in kernels]
    for part in unit.modules:
        module.link_in(llvm.parse_assembly(str(part)))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for function in module.functions:
        if not function.is_declaration and function.name not in symbols:
            function.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False  # vectors are explicit
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return module, symbols


def _load(entry: str, text: str, kernels: Sequence[Kernel], compiling: Notice) -> tuple[Any, list[int]]:
    """An engine, which owns the memory that the code lives in, and the address of each kernel."""
    stored = _cache.load(entry)
    if stored is None:
        with compiling():
            machine = machine_for(target.host())
            module, symbols = llvm_module(text, kernels, machine)
            stored = json.dumps(symbols).encode() + b"\n" + machine.emit_object(module)
        _cache.save(entry, stored)
    header, code = stored.split(b"\n", 1)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine_for(target.host()))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    engine.code = code
    return engine, [engine.get_function_address(symbol) for symbol in json.loads(header)]


def _caller(engine: Any, address: int, kernel: Kernel, program: Program) -> Callable[..., int]:
    # numba's convention: a place for the result and one for an exception, then the flattened arguments.
    layout: list[Any] = []
    slots: list[Any] = []
    for form, name in kernel.parameters:
        dtypes = [np.dtype(x) for x in (program.types[name] if form == "planes" else [name])]
        layout.append({"planes": dtypes, "pointer": dtypes[0]}.get(form))
        slots += [ctypes.c_int64] if form == "number" else [ctypes.c_void_p] * len(dtypes)
    function = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *slots)(address)
    function.engine = engine  # type: ignore[attr-defined]
    results = ctypes.c_int64 * 2

    def address_of(array: Any, dtype: Any) -> int:
        if array.dtype != dtype or not array.flags.c_contiguous:
            raise TypeError(f"{kernel.name} needs a contiguous array of {dtype}; got one of {array.dtype}")
        try:
            return ctypes.addressof(ctypes.c_char.from_buffer(array))  # thrice as quick as array.ctypes
        except (TypeError, ValueError):  # read-only or empty
            return int(array.ctypes.data)

    def bound(*arguments: Any) -> Callable[[], int]:
        """For a call that is made again and again, as converting the arguments takes longer than a small kernel."""
        result = results()
        flat = [result, ctypes.addressof(result) + 8]
        for part, argument in zip(layout, arguments, strict=True):
            if part is None:
                flat.append(argument)
            elif type(part) is list:
                flat += map(address_of, argument, part)
            else:
                flat.append(address_of(argument, part))

        def call(kept_alive: Any = arguments) -> int:
            function(*flat)
            return int(result[0])

        return call

    def once(*arguments: Any) -> int:
        return bound(*arguments)()

    once.bound = bound  # type: ignore[attr-defined]
    return once


def compiled(text: str, kernels: Sequence[Kernel], program: Program, compiling: Notice) -> list[Callable[..., int]]:
    entry = entry_name(text, kernels)
    with _lock:
        engine, addresses = _loaded.get(entry) or _load(entry, text, kernels, compiling)
        if "op.parameter" not in text:
            _loaded[entry] = engine, addresses
        for number, setting in enumerate(program.settings):
            if place := engine.get_global_value_address(f"parameter{number}"):
                ctypes.c_double.from_address(place).value = float(setting.given)
    return [_caller(engine, address, kernel, program) for address, kernel in zip(addresses, kernels, strict=True)]
