"""The solvers and models: each line makes a function of the language and an attribute of the package.

Nothing is imported until it is used. The front end reads a function's Python signature:

- an argument named `front`, `back`, `total`, `charge`, `channel` or `flux` is read as a charge;
- `symmetry`, when it is left out, is the file's symmetry;
- `checkpoint` is a path, relative to the file.

`tndsl check` imports a module to read its signatures, so SciPy and Numba are imported inside functions.
"""

from importlib import import_module
from typing import Any

# name: "module:function"
FUNCTIONS: dict[str, str] = {
    "scale_invariant_mera": "tndsl.algorithms.mera.solve:scale_invariant_mera",
    "finite_mera": "tndsl.algorithms.mera.solve:finite_mera",
    "boundary_mera": "tndsl.algorithms.mera.boundary.solve:boundary_mera",
    "fixed_point_mera": "tndsl.algorithms.mera.fixed_point:fixed_point_mera",
    "conformal_data": "tndsl.algorithms.criticality:conformal_data",
    "scaling_dimensions": "tndsl.algorithms.mera.conformal:scaling_dimensions",
    "scaling_operators": "tndsl.algorithms.mera.conformal:scaling_operators",
    "ope_coefficient": "tndsl.algorithms.mera.conformal:ope_coefficient",
    "ising": "tndsl.operators.models:ising",
    "potts": "tndsl.operators.models:potts",
    "xxz": "tndsl.operators.models:xxz",
    "hard_core_bosons": "tndsl.operators.models:hard_core_bosons",
    "heisenberg": "tndsl.operators.models:heisenberg",
    "anyon_chain": "tndsl.operators.models:anyon_chain",
    "ctmrg": "tndsl.algorithms.plane.ctmrg:ctmrg",
    "ipeps": "tndsl.algorithms.plane.peps.solve:ipeps",
    "ising_face": "tndsl.algorithms.plane.models:ising_face",
    "height_face": "tndsl.algorithms.plane.models:height_face",
    "s_matrix": "tndsl.symmetry.modular:s_matrix",
    "t_matrix": "tndsl.symmetry.modular:t_matrix",
    "sum_over": "tndsl.operators.sums:sum_over",
    "chain_lattice": "tndsl.operators.lattices:chain_lattice",
    "square_lattice": "tndsl.operators.lattices:square_lattice",
    "triangular_lattice": "tndsl.operators.lattices:triangular_lattice",
    "honeycomb_lattice": "tndsl.operators.lattices:honeycomb_lattice",
    "spin": "tndsl.operators.sites:spin",
    "boson": "tndsl.operators.sites:boson",
    "fermion": "tndsl.operators.sites:fermion",
    "electron": "tndsl.operators.sites:electron",
    "hubbard": "tndsl.operators.lattice_models:hubbard",
    "t_j": "tndsl.operators.lattice_models:t_j",
    "bose_hubbard": "tndsl.operators.lattice_models:bose_hubbard",
    "tdvp": "tndsl.algorithms.mps.tdvp:tdvp",
    "vumps": "tndsl.algorithms.infinite.vumps:vumps",
    "tnr": "tndsl.algorithms.plane.tnr.solve:tnr",
    "exact_spectrum": "tndsl.algorithms.exact.chain:exact_spectrum",
    "exact_levels": "tndsl.algorithms.exact.chain:exact_levels",
    "torus_levels": "tndsl.algorithms.exact.torus:torus_levels",
    "conformal_spectrum": "tndsl.algorithms.exact.scaling:conformal_spectrum",
    "dmrg": "tndsl.algorithms.mps.dmrg:dmrg",
    "tebd": "tndsl.algorithms.mps.tebd:tebd",
    "product_state": "tndsl.algorithms.mps.construction:product_state",
    "matrix_product_state": "tndsl.algorithms.mps.construction:matrix_product_state",
}

# the name of a stored format: "module:Class"
FORMATS: dict[str, str] = {
    "mps": "tndsl.algorithms.mps.state:MPS",
    "infinite mps": "tndsl.algorithms.infinite.state:InfiniteMPS",
    "corner environment": "tndsl.algorithms.plane.corners:CornerEnvironment",
    "infinite peps": "tndsl.algorithms.plane.peps.state:InfinitePEPS",
    "scale-invariant mera": "tndsl.algorithms.mera.states:ScaleInvariantMERA",
    "coarse graining": "tndsl.algorithms.plane.tnr.state:CoarseGraining",
    "finite mera": "tndsl.algorithms.mera.states:FiniteMERA",
    "boundary mera": "tndsl.algorithms.mera.boundary.state:BoundaryMERA",
}

# what draws a network for a notebook
PICTURE = "tndsl.drawing.svg:picture"

# what hands the slices of a contraction to Dask
SCHEDULER = "tndsl.cluster.schedulers:DaskScheduler"


def resolve(target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)
