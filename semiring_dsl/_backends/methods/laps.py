"""The scalar closure a⁺ = a ⊕ a² ⊕ …, which elimination of a node needs for the loops at that node."""

from __future__ import annotations

from ..cpu.vocabulary import (
    DOUBLINGS,
    Label,
    Labels,
    first_power,
    first_total,
    inlined,
    may_converge,
    member,
    plus,
    same,
    settles,
    store,
    times,
    unwieldy,
)


@inlined
def all_laps(lap: Label, out: Labels) -> bool:
    """Store lap⁺ in out[0], or return False if it does not exist."""
    store(out, 0, lap)
    if settles(lap):
        return True
    total, power = first_total(lap), first_power(lap)
    for _ in range(DOUBLINGS):
        if not may_converge(lap) or unwieldy(power):
            break
        longer = plus(total, times(power, total))
        # The second test tells a limit from a cycle of period two, as in 1 - 1 + 1 - …
        if same(longer, total) and same(plus(total, times(power, lap)), total):
            store(out, 0, total)
            return member(total)
        total, power = longer, times(power, power)
    return False
