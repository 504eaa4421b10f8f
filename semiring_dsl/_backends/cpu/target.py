"""The processor that kernels are compiled for, and the register tile that suits it."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np

from ..program import LABEL, Program


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str
    vector_bytes: int
    registers: int


@cache
def host() -> Target:
    from llvmlite import binding

    triple, cpu = binding.get_process_triple(), binding.get_host_cpu_name()
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # some ARM systems do not tell
        features = binding.FeatureMap()
    if os.environ.get("SEMIRING_DSL_AVX2") and features.get("avx512f"):  # so that one machine can measure both
        cpu, wide = "haswell", ("avx512", "avx10", "amx")
        features.update({name: False for name in features if name.startswith(wide)})
    vector_bytes = 64 if features.get("avx512f") else 32 if features.get("avx") else 16
    registers = 32 if vector_bytes == 64 or triple.startswith(("aarch64", "arm64")) else 16
    return Target(triple, cpu, features.flatten(), vector_bytes, registers)


class Shape(NamedTuple):
    lanes: int  # elements in one register
    width: int  # columns of a tile, and lanes of a bundle
    rows: int
    base: int  # the largest block closed without tiles
    block: int  # the depth of a packed panel
    stride: int  # between the packed rows of the left operand
    panel: int  # packed columns that stay in the second-level cache together


SCALAR = Shape(1, 1, 1, 1, 1, 1, 1)


def shape_of(program: Program, target: Target) -> Shape:
    sizes = [np.dtype(name).itemsize for name in program.types.get(LABEL, ["float64"])]
    lanes, fields = target.vector_bytes // max(sizes), len(sizes)
    # A tile of r rows by v vectors holds r·v sums, v columns and one broadcast, with a few to spare.
    room = (target.registers - (1 if program.update_steps <= 2 else 3)) // fields - 1
    vectors = next((v for v in (4, 2) if room >= (7 if v == 4 else 4) * v), 1)
    rows = max(1, min(6, room // vectors - 1))
    if program.update_steps > 60:  # arithmetic dwarfs the loads, and unrolling only slows the compiler
        vectors, rows = 1, 4 if fields == 1 else 1
    width = lanes * vectors
    base = max(32, width)
    block = max(base, 256 if sum(sizes) <= 8 else 128)
    panel = max(1, 384 * 1024 // (block * sum(sizes) * width)) * width
    return Shape(lanes, width, rows, base, block, block + 8, panel)
