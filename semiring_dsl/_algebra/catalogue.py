"""The built-in algebras. They are declared as a user would, and get no special treatment."""

from math import inf
from operator import add, and_, mul, or_

import numpy as np

from .._scalar import Bool, Integer, Real, Record
from .declared import Action, Semiring

min_plus = Semiring("min-plus", carrier=Real(), plus=min, times=add, zero=inf, one=0)
max_plus = Semiring("max-plus", carrier=Real(), plus=max, times=add, zero=-inf, one=0)
max_min = Semiring("max-min", carrier=Real(-inf, inf), plus=max, times=min, zero=-inf, one=inf)
min_max = Semiring("min-max", carrier=Real(-inf, inf), plus=min, times=max, zero=inf, one=-inf)
max_times = Semiring("max-times", carrier=Real(0), plus=max, times=mul, zero=0, one=1)
counting = Semiring("counting", carrier=Integer(0), plus=add, times=mul, zero=0, one=1)

boolean = Semiring("boolean", carrier=Bool(), plus=or_, times=and_, zero=False, one=True)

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

for _algebra, _purpose, _weights, _best in (
    (min_plus, "Shortest paths: lengths add along a path, and the least wins.", "2, 3, 6", "5.0"),
    (max_plus, "Longest paths, as in a schedule: lengths add, and the greatest wins.", "2, 3, 6", "6.0"),
    (max_min, "Widest paths: a path is as wide as its narrowest arc.", "2, 3, 1", "2.0"),
    (min_max, "Lowest passes: a path is as high as its highest arc.", "2, 3, 6", "3.0"),
    (max_times, "Most reliable paths: chances multiply, and the greatest wins.", "0.5, 0.5, 0.1", "0.25"),
    (counting, "The number of paths, exactly.", "2, 3, 1", "7"),
    (boolean, "Reachability.", "True, True, False", "True"),
    (plus_times, "Ordinary arithmetic, whose closure is the inverse of I - A.", "0.5, 0.5, 0.5", "0.75"),
    (log, "Total probability, held as logarithms.", "-1, -2, -1000", "-3.0"),
    (max_min_gain, "The most that one path of (capacity, gain) arcs delivers.", "(9, 0.5), (4, 2), (7, 1)", "8.0"),
):
    _name = _algebra.name.replace(" with ", "_").replace("-", "_")
    _algebra.__doc__ = f"""{_purpose}

    >>> sd.{_name}.from_edges(zip("aba", "bcc", [{_weights}])).star().compute()["a", "c"]
    {_best}
    """
