"""The IR alone: building, folding and every interpreter must agree with evaluating the tree as written."""

import math
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring_dsl._scalar import extended, ir
from semiring_dsl._scalar.arrays import run_on_arrays

PLAIN = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "min": lambda a, b: a if a < b else b,
    "max": lambda a, b: a if a > b else b,
    "lt": lambda a, b: a < b,
    "le": lambda a, b: a <= b,
    "eq": lambda a, b: a == b,
    "select": lambda test, a, b: a if test else b,
}
numbers = st.sampled_from([0, 1, -2, 3, Fraction(1, 2), math.inf, -math.inf])
trees = st.recursive(
    st.sampled_from("xy") | numbers,
    lambda x: (
        st.tuples(st.sampled_from(["add", "sub", "mul", "min", "max"]), x, x)
        | st.tuples(st.just("select"), st.tuples(st.sampled_from(["lt", "le", "eq"]), x, x), x, x)
    ),
    max_leaves=8,
)


def walk(tree, operate, leaf):
    return (
        operate(tree[0], *(walk(part, operate, leaf) for part in tree[1:])) if isinstance(tree, tuple) else leaf(tree)
    )


def built(tree):
    def body(inputs):
        return walk(tree, ir.apply, lambda leaf: inputs["xy".index(leaf)] if leaf in ("x", "y") else ir.const(leaf))

    return ir.Function.build(body, [ir.REAL] * 2)


@settings(max_examples=400)
@given(trees, numbers, numbers)
def test_every_interpreter_computes_the_tree_as_written(tree, x, y):
    expected = walk(tree, lambda op, *values: PLAIN[op](*values), lambda leaf: {"x": x, "y": y}.get(leaf, leaf))
    function = built(tree)
    (flagged,) = function.evaluate(list(map(extended.constant, (x, y))), extended.OPERATIONS, extended.constant)
    flags = zip(flagged[1:], (math.inf, -math.inf, math.nan), strict=True)
    results = [
        function((x, y))[0],
        function.inline(ir.constants((x, y)))[0].value,
        run_on_arrays(function, [np.array([value], float) for value in (x, y)])[0][0],
        next((value for flag, value in flags if flag is ir.TRUE), flagged.value.value),
    ]
    np.testing.assert_array_equal(np.array(results, float), float(expected))


def test_equal_expressions_are_one_node_and_one_step():
    ((x, y),) = ir.inputs([ir.REAL] * 2)
    assert ir.apply("add", x, y) is ir.apply("add", x, y)
    assert len(built(("mul", ("add", "x", "y"), ("add", "x", "y"))).steps) == 4


def test_a_choice_of_the_smaller_is_min():
    assert built(("select", ("lt", "x", "y"), "x", "y")).digest == built(("min", "x", "y")).digest


def test_a_float_constant_is_the_decimal_that_was_typed():
    assert ir.apply("add", ir.const(0.1), ir.const(0.2)) is ir.const(0.3)
