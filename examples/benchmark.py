"""Time rpframe beside baselines, on simulated data but for the section `waits`.

python examples/benchmark.py                 # everything, in a few minutes
python examples/benchmark.py indices fits    # some sections
python examples/benchmark.py --size 0.01     # a quick pass on small inputs
"""

import argparse
import importlib
import os
import platform
from pathlib import Path

import numpy as np
import polars as pl

SECTIONS = sorted(p.stem for p in Path(__file__).with_name("benchmarks").glob("[!_]*.py"))
# Dask leaves allocator settings in the environment, which would slow every later process.
SECTIONS.sort(key=lambda name: name == "archive")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time rpframe beside baselines.")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--size", type=float, default=1.0, help="scales every input")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    print(
        f"Python {platform.python_version()}, polars {pl.__version__}, NumPy {np.__version__}, "
        f"{os.cpu_count()} cores, size {arguments.size:g}"
    )
    for section in arguments.sections or SECTIONS:
        print(f"\n{section}")
        importlib.import_module(f"benchmarks.{section}").run(arguments.size)


if __name__ == "__main__":
    main()
