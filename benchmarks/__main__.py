"""Run the benchmarks: `python -m benchmarks [--full] [NAME ...]`.

Each `bench_NAME.py` has a `rows(full)` that yields its figures. `--full` adds the rows that take
many minutes.
"""

import argparse
import importlib
import os
import sys
from pathlib import Path

from benchmarks.harness import Unavailable


def main():
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--full", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark named {', '.join(unknown)}")
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "SEISPROJ"):
        os.environ[f"{library}_THREADS"] = "1"

    short = 0
    for name in arguments.names or known:
        try:
            for row in importlib.import_module(f"benchmarks.bench_{name}").rows(arguments.full):
                print(row, flush=True)
                short += not row.holds
        except (Unavailable, ModuleNotFoundError) as reason:
            print(f"skip  {name}: {reason}", flush=True)
    return int(short > 0)


if __name__ == "__main__":
    sys.exit(main())
