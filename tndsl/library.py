"""The solvers and models: each line makes a function of the language and an attribute of the package.

Nothing is imported until it is used. The front end reads a function's Python signature:

- an argument named `front`, `back`, `total`, `charge` or `channel` is read as a charge;
- `symmetry`, when it is left out, is the file's symmetry;
- `checkpoint` is a path, relative to the file.

`tndsl check` imports a module to read its signatures, so SciPy and Numba are imported inside functions.
"""

from importlib import import_module
from typing import Any

# name: "module:function"
FUNCTIONS: dict[str, str] = {
    "ising": "tndsl.solvers.models:ising",
    "potts": "tndsl.solvers.models:potts",
    "xxz": "tndsl.solvers.models:xxz",
    "hard_core_bosons": "tndsl.solvers.models:hard_core_bosons",
    "heisenberg": "tndsl.solvers.models:heisenberg",
    "anyon_chain": "tndsl.solvers.models:anyon_chain",
    "exact_spectrum": "tndsl.solvers.exact:exact_spectrum",
    "dmrg": "tndsl.solvers.dmrg:dmrg",
    "tebd": "tndsl.solvers.tebd:tebd",
    "product_state": "tndsl.solvers.states:product_state",
    "matrix_product_state": "tndsl.solvers.states:matrix_product_state",
}

# the name of a stored format: "module:Class"
FORMATS: dict[str, str] = {
    "mps": "tndsl.solvers.mps:MPS",
}


def resolve(target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)
