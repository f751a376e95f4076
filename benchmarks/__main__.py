"""python -m benchmarks [SECTION …] prints the tables of docs/performance.md."""

import argparse
import platform
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version

from benchmarks import ablation, comparison, floor, targets

PACKAGES = "numpy scipy numba opt_einsum cotengra kahypar physics-tenpy symmray tensor0 symtenet jax"


def installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def main() -> None:
    sections = {
        "floor": floor.main,
        "left": lambda: comparison.left(arguments.patience, arguments.plot),
        "layer": lambda: comparison.layer(arguments.patience),
        "alone": targets.alone,
        "threads": targets.threads,
        "ablation": ablation.main,
        "dmrg": lambda: import_module("benchmarks.dmrg").main(),
        "compiling": lambda: import_module("benchmarks.compiling").main(),
        "factorizations": lambda: import_module("benchmarks.factorizations").main(),
        "gradients": lambda: import_module("benchmarks.gradients").main(),
        "hamiltonians": lambda: import_module("benchmarks.hamiltonians").main(),
        "spectra": lambda: import_module("benchmarks.spectra").main(),
        "optimisers": lambda: import_module("benchmarks.mera_optimisers").main(),
        "plane": lambda: import_module("benchmarks.plane").main(),
        "ipeps": lambda: import_module("benchmarks.ipeps").main(),
        "orders": lambda: import_module("benchmarks.orders").main(),
        "slices": lambda: import_module("benchmarks.slices").main(),
        "sweep": lambda: import_module("benchmarks.sweep").main(),
        "symbols": lambda: import_module("benchmarks.symbols").main(),
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(sections)}; all by default"
    )
    parser.add_argument("--plot", metavar="FILE", help="where to draw the `left` comparison")
    parser.add_argument("--patience", type=float, default=300, help="seconds that a peer may take to compile")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section {', '.join(sorted(unknown))}")
    print(f"Python {platform.python_version()}; {', '.join(map(installed, PACKAGES.split()))}\n")
    for name in arguments.sections or sections:
        sections[name]()


if __name__ == "__main__":
    main()
