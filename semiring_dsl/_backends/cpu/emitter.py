"""The IR's operations as LLVM instructions, on scalars or on vectors of any width."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, partialmethod, reduce
from typing import Any

from llvmlite import ir as llvm

from ..._cache import digest

BIT, BYTE, INT32, INT64 = (llvm.IntType(bits) for bits in (1, 8, 32, 64))
SINGLE, DOUBLE = llvm.FloatType(), llvm.DoubleType()
MACHINE_TYPES = {"bool": BYTE, "int64": INT64, "float32": SINGLE, "float64": DOUBLE}
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)  # the first part ends in zeros, so its multiples are exact
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the low bits


def widened(scalar: Any, width: int) -> Any:
    return scalar if width == 1 else llvm.VectorType(scalar, width)


def scalar_type(value: Any) -> Any:
    return getattr(value.type, "element", value.type)


def declared(builder: Any, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    module = builder.module
    return module.globals.get(name) or llvm.Function(module, llvm.FunctionType(result, arguments), name)


def _series(op: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Odd and even terms are summed apart, which halves the chain of dependent steps."""
    square = op.mul(x, x)
    halves = coefficients[::2], coefficients[1::2]
    even, odd = (reduce(lambda total, c: op.add(op.mul(total, square), c), half[::-1]) for half in halves)
    return op.add(even, op.mul(x, odd))


def _bits(op: Any, x: Any) -> Any:
    return op.builder.bitcast(x, llvm.VectorType(INT64, op.width))


def _power_of_two(op: Any, exponent: Any) -> Any:
    biased = _bits(op, op.add(exponent, _ROUNDER + 1023))
    return op.builder.bitcast(op.builder.shl(biased, op.cast(52, INT64)), exponent.type)


def _nearest(op: Any, x: Any) -> Any:
    return op.sub(op.add(x, _ROUNDER), _ROUNDER)


def _vector_exp(op: Any, a: Any) -> Any:
    """exp and log are arithmetic on vectors of doubles, good to a few ulps. LLVM would call libm lane by lane."""
    vanishes = op.lt(a, -746.0)  # kept out of the arithmetic, where underflow is slow
    x = op.select(vanishes, 0.0, op.min(710.0, a))
    k = _nearest(op, op.mul(x, 1 / math.log(2)))
    rest = op.sub(op.sub(x, op.mul(k, _LOG_2[0])), op.mul(k, _LOG_2[1]))
    near_one = _series(op, rest, [1 / math.factorial(i) for i in range(14)])
    half = _nearest(op, op.mul(k, 0.5))  # 2ᵏ itself may be out of range
    result = op.mul(op.mul(near_one, _power_of_two(op, half)), _power_of_two(op, op.sub(k, half)))
    return op.select(vanishes, 0.0, result)


def _vector_log(op: Any, a: Any) -> Any:
    b, subnormal = op.builder, op.lt(a, 2.0**-1022)
    bits = _bits(op, op.mul(a, op.select(subnormal, 2.0**54, 1.0)))
    # a = m · 2ᵏ, with m between √½ and √2
    k = b.ashr(b.sub(bits, _bits(op, op.cast(math.sqrt(0.5), a.type.element))), op.cast(52, INT64))
    m = b.bitcast(b.sub(bits, b.shl(k, op.cast(52, INT64))), a.type)
    k = op.sub(k, op.select(subnormal, 54.0, 0.0))
    s = b.fdiv(op.sub(m, 1.0), op.add(m, 1.0))
    log_m = op.mul(s, _series(op, op.mul(s, s), [2 / (2 * i + 1) for i in range(11)]))
    result = op.add(op.mul(k, _LOG_2[0]), op.add(log_m, op.mul(k, _LOG_2[1])))
    beyond = op.select(op.eq(a, 0.0), -math.inf, math.nan)
    return op.select(op.lt(0.0, a), op.select(op.eq(a, math.inf), a, result), beyond)


class Emitter:
    """Operands are LLVM values, or Python constants that take the type of what they meet."""

    def __init__(self, builder: Any, width: int, types: Sequence[str]) -> None:
        self.builder, self.width = builder, width
        self.real = SINGLE if "float32" in types and "float64" not in types else DOUBLE
        self.integer = INT64 if "int64" in types else self.real

    def cast(self, value: Any, scalar: Any) -> Any:
        b, wanted = self.builder, widened(scalar, self.width)
        if not isinstance(value, llvm.Value):
            number = int(value) if isinstance(scalar, llvm.IntType) else float(value)
            return llvm.Constant(wanted, number if self.width == 1 else [llvm.Constant(scalar, number)] * self.width)
        held = scalar_type(value)
        if held == scalar:
            return value
        if scalar in (BIT, BYTE):
            truth = value if held == BIT else self.not_(self.eq(value, 0))
            return truth if scalar == BIT else b.zext(truth, wanted)
        if held in (BIT, BYTE):
            return b.zext(value, wanted) if scalar == INT64 else b.uitofp(value, wanted)
        if INT64 in (held, scalar):
            return b.sitofp(value, wanted) if held == INT64 else self.to_int(value)
        return b.fpext(value, wanted) if scalar == DOUBLE else b.fptrunc(value, wanted)

    def _alike(self, *values: Any, real: bool = False) -> list[Any]:
        held = [scalar_type(x) for x in values if isinstance(x, llvm.Value)]
        constants = [x for x in values if not isinstance(x, llvm.Value)]
        real = real or any(isinstance(x, float | Fraction) for x in constants)
        if DOUBLE in held or (INT64 in held and (real or SINGLE in held)):
            scalar = DOUBLE
        elif SINGLE in held or real:
            scalar = SINGLE if SINGLE in held else self.real
        elif INT64 in held:
            scalar = INT64
        elif held or all(isinstance(x, bool) for x in constants):
            scalar = BYTE if held and BIT not in held else BIT  # bytes stay bytes: there are more vector registers
        else:
            scalar = self.integer if all(abs(x) < 2**24 for x in constants) or self.integer == INT64 else DOUBLE
        return [self.cast(x, scalar) for x in values]

    def _arithmetic(self, name: str, a: Any, b: Any) -> Any:
        a, b = self._alike(a, b)
        return getattr(self.builder, name if scalar_type(a) == INT64 else f"f{name}")(a, b)

    def _compare(self, symbol: str, a: Any, b: Any) -> Any:
        a, b = self._alike(a, b)
        whole = isinstance(scalar_type(a), llvm.IntType)
        return (self.builder.icmp_signed if whole else self.builder.fcmp_ordered)(symbol, a, b)

    def _logical(self, name: str, a: Any, b: Any) -> Any:
        return getattr(self.builder, name)(*self._alike(a, b))

    def _intrinsic(self, name: str, a: Any) -> Any:
        (a,) = self._alike(a, real=True)
        suffix = f"v{self.width}" * (self.width > 1) + ("f64" if scalar_type(a) == DOUBLE else "f32")
        return self.builder.call(declared(self.builder, f"llvm.{name}.{suffix}", a.type, [a.type]), [a])

    def _elementary(self, name: str, on_vectors: Callable[..., Any], a: Any) -> Any:
        (a,) = self._alike(a, real=True)
        if self.width == 1:
            return self._intrinsic(name, a)
        in_doubles = Emitter(self.builder, self.width, ["float64"])
        return self.cast(on_vectors(in_doubles, self.cast(a, DOUBLE)), scalar_type(a))

    def _library(self, name: str, *operands: Any) -> Any:
        """A function of the C library, lane by lane."""
        b, values = self.builder, self._alike(*operands, real=True)
        scalar = scalar_type(values[0])
        function = declared(b, name + "f" * (scalar == SINGLE), scalar, [scalar] * len(values))
        if self.width == 1:
            return b.call(function, values)
        return self._by_lane(lambda lane: b.call(function, [b.extract_element(x, lane) for x in values]), scalar)

    pow, hypot = partialmethod(_library, "pow"), partialmethod(_library, "hypot")
    exp2, expm1 = partialmethod(_library, "exp2"), partialmethod(_library, "expm1")
    log2, log10 = partialmethod(_library, "log2"), partialmethod(_library, "log10")
    add, sub, mul = map(partial(partialmethod, _arithmetic), ("add", "sub", "mul"))
    lt, le, eq = partialmethod(_compare, "<"), partialmethod(_compare, "<="), partialmethod(_compare, "==")
    and_, or_ = partialmethod(_logical, "and_"), partialmethod(_logical, "or_")
    bit_and, bit_or = and_, or_
    exp, log = partialmethod(_elementary, "exp", _vector_exp), partialmethod(_elementary, "log", _vector_log)
    sqrt = partialmethod(_intrinsic, "sqrt")

    def not_(self, a: Any) -> Any:
        a = self._alike(a)[0]
        return self.builder.xor(a, self.cast(True, scalar_type(a)))

    def select(self, condition: Any, yes: Any, no: Any) -> Any:
        return self.builder.select(self.cast(condition, BIT), *self._alike(yes, no))

    def min(self, a: Any, b: Any) -> Any:
        return self.select(self.lt(a, b), a, b)

    def max(self, a: Any, b: Any) -> Any:
        return self.select(self.lt(b, a), a, b)

    def div(self, a: Any, b: Any) -> Any:
        a, b = self._alike(a, b, real=True)
        return self.select(self.eq(b, 0), math.nan, self.builder.fdiv(a, b))

    def floordiv(self, a: Any, b: Any) -> Any:
        by_one = isinstance(b, int) and b == 1
        a, b = self._alike(a, b)
        if scalar_type(a) != INT64:
            finite = self.and_(*(self.lt(self._intrinsic("fabs", x), math.inf) for x in (a, b)))
            if not by_one:  # a / b may round up to a whole number, so the remainder is taken off first
                a = self.add(self.div(self.sub(a, self.mod(a, b)), b), 0.5)
            return self.select(finite, self._intrinsic("floor", a), math.nan)
        # Both operands may be reserved values here, and the processor traps on two of those.
        b = self.select(self.or_(self.eq(b, 0), self.eq(a, -(2**63))), 1, b)
        quotient, remainder = self.builder.sdiv(a, b), self.builder.srem(a, b)
        below = self.and_(self.not_(self.eq(remainder, 0)), self.lt(self.builder.xor(remainder, b), 0))
        return self.select(below, self.sub(quotient, 1), quotient)

    def mod(self, a: Any, b: Any) -> Any:
        a, b = self._alike(a, b)
        if scalar_type(a) == INT64:
            return self.sub(a, self.mul(b, self.floordiv(a, b)))
        rest = self.builder.frem(a, b)
        opposed = self.or_(self.and_(self.lt(rest, 0), self.lt(0, b)), self.and_(self.lt(0, rest), self.lt(b, 0)))
        rest = self.select(opposed, self.add(rest, b), rest)
        return self.select(self.lt(self._intrinsic("fabs", b), math.inf), rest, math.nan)

    def whole(self, a: Any) -> Any:
        return self.eq(self._intrinsic("floor", a), a)

    def log1p(self, a: Any) -> Any:
        # Dividing by the rounded sum cancels its rounding error.
        (a,) = self._alike(a, real=True)
        total = self.add(a, 1)
        corrected = self.mul(self.log(total), self.builder.fdiv(a, self.sub(total, 1)))
        return self.select(self.or_(self.eq(total, 1), self.eq(a, math.inf)), a, corrected)

    def logaddexp(self, a: Any, b: Any) -> Any:
        high, low = self.max(a, b), self.min(b, a)
        return self.add(high, self.log1p(self.exp(self.select(self.eq(a, b), 0, self.sub(low, high)))))

    def _global(self, name: str, initial: Any, linkage: str) -> Any:
        module = self.builder.module
        if name not in module.globals:
            variable = llvm.GlobalVariable(module, initial.type, name)
            variable.initializer, variable.linkage, variable.global_constant = initial, linkage, linkage == "private"
        return module.globals[name]

    def parameter(self, number: int) -> Any:
        """Each loaded copy of the code has its own value, which is written before any kernel runs."""
        value = self.builder.load(self._global(f"parameter{number}", DOUBLE(0), "weak"))
        value.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        value = Emitter(self.builder, 1, []).cast(value, self.real)
        return self._by_lane(lambda lane: value, value.type)

    def lookup(self, index: Any, table: bytes) -> Any:
        b, entries = self.builder, llvm.Constant(llvm.ArrayType(BYTE, len(table)), bytearray(table))
        base = self._global(f"table{digest(table)}", entries, "private")
        places = b.and_(self.cast(index, INT64), self.cast(len(table) - 1, INT64))

        def entry(lane: Any) -> Any:
            return b.load(b.gep(base, [INT64(0), places if self.width == 1 else b.extract_element(places, lane)]))

        return self._by_lane(entry, BYTE)

    def _by_lane(self, value: Callable[[Any], Any], scalar: Any) -> Any:
        if self.width == 1:
            return value(None)
        result = llvm.Constant(widened(scalar, self.width), llvm.Undefined)
        for lane in map(INT32, range(self.width)):
            result = self.builder.insert_element(result, value(lane), lane)
        return result

    def to_real(self, a: Any) -> Any:
        return self.cast(a, DOUBLE)

    def to_int(self, a: Any) -> Any:
        inside = self.lt(self._intrinsic("fabs", a), float(2**63))
        return self.builder.fptosi(self.select(inside, a, 0), widened(INT64, self.width))
