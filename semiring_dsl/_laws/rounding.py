"""What the gap between exact proofs and machine numbers means for one algebra and dtype."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .._scalar import ir

_ORDER_ONLY = {"input", "const", "min", "max", "lt", "le", "eq", "and", "or", "not", "select", "parameter"}
_FLOATS = {"float64": ("16", "2⁵³", "1.8e308"), "float32": ("7", "2²⁴", "3.4e38")}


def rounding_note(kinds: Sequence[str], functions: Iterable[ir.Function], dtype: str) -> str:
    used = frozenset().union(*(function.operations for function in functions))
    sentences = ["Proofs are over exact numbers."]
    if dtype == "object":
        sentences.append("With dtype=object, integers and fractions stay exact.")
    elif used <= _ORDER_ONLY:
        sentences.append(f"These operations only compare and choose, so {dtype} adds no error to the inputs.")
    else:
        if dtype in _FLOATS and ir.REAL in kinds:
            digits, whole, largest = _FLOATS[dtype]
            sentences.append(
                f"In {dtype}, arithmetic rounds to about {digits} digits: methods may differ in the last of them, "
                "and a tie may be missed. A cycle that is neutral but for rounding counts as neutral. "
                f"Whole numbers are exact up to {whole}, and a result beyond {largest} becomes infinite."
            )
        if dtype not in _FLOATS or ir.INT in kinds:
            sentences.append("Integers are exact and never wrap: an overflow of int64 is a LimitError.")
    return " ".join(sentences)
