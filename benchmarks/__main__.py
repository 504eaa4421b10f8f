"""python -m benchmarks [GROUP ...] [--record]"""

import argparse
import os
from importlib import import_module

from benchmarks import report

GROUPS = [
    "dense",
    "sparse",
    "arithmetic",
    "vectors",
    "roads",
    "reading",
    "weight_types",
    "papers",
    "planner",
    "waiting",
    "saving",
    "scaling",
    "cluster",
    "gpu",
]


def main():
    parser = argparse.ArgumentParser(description="Measure semiring_dsl against its peers.")
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--record", action="store_true", help="rewrite the table and chart in docs/performance.md")
    parser.add_argument("--avx2", action="store_true", help="compile our kernels without AVX-512")
    options = parser.parse_args()
    if options.avx2:
        os.environ["SEMIRING_DSL_AVX2"] = "1"
    if not set(options.groups) <= set(GROUPS) or (options.record and options.groups):
        parser.error(f"groups must be among {', '.join(GROUPS)}, and --record runs them all")
    print(report.machine(), report.HEADER, sep="\n\n")
    rows = []
    for group in options.groups or GROUPS:
        for row in import_module(f"benchmarks.{group}").rows():
            print(report.line(row), flush=True)
            rows.append(row)
    if options.record:
        report.record(rows)


if __name__ == "__main__":
    main()
