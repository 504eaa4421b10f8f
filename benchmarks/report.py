"""The results as a table and a chart, with what they were measured on."""

import platform
import re
from importlib.metadata import distributions, version
from pathlib import Path

from semiring_dsl._backends.cpu import target
from semiring_dsl._system import core_count

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
HEADER = "| Work | Against | Ours | Theirs | Speed | Floor | Note |\n|---|---|--:|--:|--:|--:|---|"
_PACKAGES = [
    "numba",
    "numpy",
    "scipy",
    "rustworkx",
    "networkit",
    "igraph",
    "tropical-gemm",
    "python-graphblas",
    "cspy",
    "routingkit-cch",
    "pandarm",
    "dask",
]


def machine():
    host, versions = (
        target.host(),
        ", ".join(f"{name} {version(name)}" for name in _PACKAGES if any(distributions(name=name))),
    )
    return (
        f"{core_count()} threads on {host.cpu} ({8 * host.vector_bytes}-bit vectors), {platform.system()}, "
        f"Python {platform.python_version()}, {versions}."
    )


def _time(seconds):
    scale, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms") if seconds >= 0.9995e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def line(row):
    alone = row.theirs is None
    floor = "" if row.floor is None else _time(row.floor) if alone else f"{row.floor:.3g}x"
    compared = ["", ""] if alone else [_time(row.theirs), f"{row.ratio:.{2 if row.ratio < 10 else 0}f}x"]
    cells = [row.work, row.against, _time(row.ours), *compared, floor + " **missed**" * (not row.met), row.note]
    return f"| {' | '.join(cells)} |"


def record(rows):
    """Rewrite the table and the chart of the manual."""
    from matplotlib.figure import Figure

    table = "\n".join(["<!-- measured -->", machine(), "", HEADER, *map(line, rows), "<!-- end -->"])
    PAGE.write_text(re.sub("<!-- measured -->.*<!-- end -->", lambda _: table, PAGE.read_text(), flags=re.DOTALL))
    peers = [row for row in rows if row.theirs and not row.against.startswith(("our", "the", "10"))]
    figure = Figure(figsize=(9, 0.8 + 0.27 * len(peers)), layout="constrained")
    ax = figure.subplots()
    bars = ax.barh([f"{row.work}, against {row.against}" for row in peers], [row.ratio - 1 for row in peers], left=1)
    ax.bar_label(bars, [f"{row.ratio:.{int(row.ratio < 10)}f}x" for row in peers], padding=3, fontsize=8)
    ax.set(xscale="log", xlim=(0.25, 400), xlabel="times as fast", ylim=(len(peers) - 0.4, -0.6))
    ax.tick_params(axis="y", labelsize=8, length=0)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(PAGE.with_suffix(".png"), dpi=110)
