"""The built-in algebras. They are declared as a user would, and get no special treatment."""

from __future__ import annotations

from math import inf
from operator import add, mul

import numpy as np

from .._scalar.carriers import Bool, Integer, Real, Record
from .declared import Action, Semiring

min_plus = Semiring("min-plus", carrier=Real(), plus=min, times=add, zero=inf, one=0)
max_plus = Semiring("max-plus", carrier=Real(), plus=max, times=add, zero=-inf, one=0)
max_min = Semiring("max-min", carrier=Real(-inf, inf), plus=max, times=min, zero=-inf, one=inf)
min_max = Semiring("min-max", carrier=Real(-inf, inf), plus=min, times=max, zero=inf, one=-inf)
max_times = Semiring("max-times", carrier=Real(0), plus=max, times=mul, zero=0, one=1)
counting = Semiring("counting", carrier=Integer(0), plus=add, times=mul, zero=0, one=1)

boolean = Semiring(
    "boolean", carrier=Bool(), plus=lambda a, b: a or b, times=lambda a, b: a and b, zero=False, one=True
)

plus_times = Semiring(
    "plus-times", carrier=Real(), plus=add, times=mul, zero=0, one=1, star=lambda a: 1 / (1 - a) if abs(a) < 1 else inf
)

log = Semiring("log", carrier=Real(), plus=np.logaddexp, times=add, zero=-inf, one=0)

max_min_gain = Action(
    "max-min with gain",
    labels=Real(0, inf),
    weights=Record(capacity=Real(0, inf), gain=Real(0)),
    plus=max,
    extend=lambda amount, arc: arc.gain * min(amount, arc.capacity) if arc.gain > 0 else 0,
    zero=0,
    start=inf,
)
