"""`python -m benchmarks [NAME ...]` prints the `figures()` of each `bench_NAME.py`."""

import importlib
import sys
from pathlib import Path

import pytest

VERDICTS = {True: "met", False: "MISSED", None: ""}


def report(name):
    print(f"\n## {name}\n\n| Figure | Lifecast | Baseline | Ratio | Target | |")
    print("| --- " * 6 + "|")
    try:
        for figure in importlib.import_module(f"benchmarks.bench_{name}").figures():
            cells = (figure.name, figure.value, figure.baseline, figure.ratio, figure.target)
            print("|", " | ".join(cells), "|", VERDICTS[figure.met], "|", flush=True)
    except pytest.skip.Exception as skipped:
        print(f"\nSkipped the rest: {skipped}")


def main():
    files = sorted(Path(__file__).parent.glob("bench_*.py"))
    known = [file.stem.removeprefix("bench_") for file in files]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark named {', '.join(sorted(unknown))}. There are: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        report(name)


if __name__ == "__main__":
    main()
