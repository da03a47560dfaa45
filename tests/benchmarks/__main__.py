"""Run benchmarks and print their tables: python -m tests.benchmarks [NAME ...] [--jobs N] [--scale X]."""

import argparse
import os
import warnings
from importlib import import_module

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # before NumPy loads, and for the workers too

NAMES = (
    "headline",
    "speed",
    "release",
    "growth",
    "accuracy",
    "robustness",
    "gof",
    "coverage",
    "archimedean",
    "censoring",
    "lifetimes",
    "ties",
    "gaps",
    "weights",
    "wide",
    "tails",
    "generator",
    "textbook",
    "formulas",
    "real",
    "automatic",
    "pairs",
    "risk",
    "models",
    "series",
    "varying",
    "crossings",
)

if __name__ == "__main__":
    from . import common

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; speed always uses one")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of runs")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--folder", help="more tables for the benchmark real, as CSV files")
    parser.add_argument("--release", help="the commit that the benchmark release is timed against")
    args = parser.parse_args()
    if set(args.names) - set(NAMES):
        parser.error(f"choose from {', '.join(NAMES)}")
    warnings.simplefilter("ignore", UserWarning)
    runner = common.Runner(args.jobs, args.scale, args.seed, args.folder, args.release)
    for name in args.names or NAMES:
        import_module(f".{name}", __package__).main(runner)
    print("Targets missed:", "; ".join(runner.misses) or "none")
    raise SystemExit(bool(runner.misses))
