"""Runs the benchmarks, or those named: `python -m tests.benchmarks extension window`. Exits with 1 on a miss."""

import compileall
import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path


def describe(figure):
    bounds = [(sign, bound) for sign, bound in (("≥", figure.at_least), ("≤", figure.at_most)) if bound is not None]
    target = ", ".join(f"{sign} {bound:.4g}" for sign, bound in bounds)
    verdict = "" if figure.is_met else "MISSED"
    return f"{figure.work:<72} {figure.value:>9.4g} {figure.unit:<4} {target:<16} {verdict:<6} {figure.peer}".rstrip()


def main(names):
    everything = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name[0] != "_"]
    if unknown := set(names) - set(everything):
        sys.exit(f"There is no benchmark called {', '.join(sorted(unknown))}.")
    for package in ("engine", "gui"):  # as an install does; PYTHONDONTWRITEBYTECODE would make every start slow
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    all_met = True
    for name in names or everything:
        run = getattr(import_module(f"tests.benchmarks.{name}"), "run", None)
        if run:
            print(f"\n{name}")
            with tempfile.TemporaryDirectory(prefix="phylograft-bench-") as folder:
                for figure in run(Path(folder)):
                    print(" ", describe(figure), flush=True)
                    all_met &= figure.is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
