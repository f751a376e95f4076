# Every public name, and the module that it comes from. Editors and mypy read this file, and so does
# `__init__.py`: to export a name, add one line of the same form.

from typing import Any

from tndsl.algorithms.exact import exact_spectrum as exact_spectrum
from tndsl.algorithms.mera.conformal import ScalingOperator as ScalingOperator
from tndsl.algorithms.mera.conformal import ope_coefficient as ope_coefficient
from tndsl.algorithms.mera.conformal import scaling_dimensions as scaling_dimensions
from tndsl.algorithms.mera.conformal import scaling_operators as scaling_operators
from tndsl.algorithms.mera.solve import finite_mera as finite_mera
from tndsl.algorithms.mera.solve import scale_invariant_mera as scale_invariant_mera
from tndsl.algorithms.mera.states import FiniteMERA as FiniteMERA
from tndsl.algorithms.mera.states import ScaleInvariantMERA as ScaleInvariantMERA
from tndsl.algorithms.mps.construction import matrix_product_state as matrix_product_state
from tndsl.algorithms.mps.construction import product_state as product_state
from tndsl.algorithms.mps.dmrg import dmrg as dmrg
from tndsl.algorithms.mps.state import MPS as MPS
from tndsl.algorithms.mps.tebd import tebd as tebd
from tndsl.api.einsum import conj as conj
from tndsl.api.einsum import einsum as einsum
from tndsl.api.einsum import ncon as ncon
from tndsl.api.embedding import contract as contract
from tndsl.api.embedding import kron as kron
from tndsl.api.embedding import module as module
from tndsl.api.embedding import norm as norm
from tndsl.api.embedding import run as run
from tndsl.api.embedding import symmetry as symmetry
from tndsl.api.embedding import trace as trace
from tndsl.api.settings import cache_info as cache_info
from tndsl.api.settings import clear_cache as clear_cache
from tndsl.api.settings import set_cache_limit as set_cache_limit
from tndsl.api.settings import set_threads as set_threads
from tndsl.cluster.sweeping import sweep as sweep
from tndsl.language.interpreter.network import Network as Network
from tndsl.language.interpreter.scope import Module as Module
from tndsl.language.interpreter.trees import parenthesise as parenthesise
from tndsl.linalg.eigensolver import eigs as eigs
from tndsl.linalg.exponential import evolve as evolve
from tndsl.linalg.linear_system import solve as solve
from tndsl.operators.models import anyon_chain as anyon_chain
from tndsl.operators.models import hard_core_bosons as hard_core_bosons
from tndsl.operators.models import heisenberg as heisenberg
from tndsl.operators.models import ising as ising
from tndsl.operators.models import potts as potts
from tndsl.operators.models import xxz as xxz
from tndsl.storage import load as load
from tndsl.storage import save as save
from tndsl.storage.checkpoint import Checkpoint as Checkpoint
from tndsl.support.cache import CacheInfo as CacheInfo
from tndsl.support.errors import AccuracyWarning as AccuracyWarning
from tndsl.support.errors import Error as Error
from tndsl.support.limits import require_memory as require_memory
from tndsl.support.progress import progress as progress
from tndsl.support.progress import show_progress as show_progress
from tndsl.support.threads import serial_blas as serial_blas
from tndsl.symmetry.base import Braiding as Braiding
from tndsl.symmetry.base import Symmetry as Symmetry
from tndsl.symmetry.modular import s_matrix as s_matrix
from tndsl.symmetry.modular import t_matrix as t_matrix
from tndsl.tensor.factorizations import SVD as SVD
from tndsl.tensor.factorizations import lq as lq
from tndsl.tensor.factorizations import null_space as null_space
from tndsl.tensor.factorizations import polar as polar
from tndsl.tensor.factorizations import qr as qr
from tndsl.tensor.factorizations import svd as svd
from tndsl.tensor.functions import exp as exp
from tndsl.tensor.functions import inv as inv
from tndsl.tensor.functions import log as log
from tndsl.tensor.functions import pinv as pinv
from tndsl.tensor.functions import sqrt as sqrt
from tndsl.tensor.space import Space as Space
from tndsl.tensor.space import fused as fused
from tndsl.tensor.spectral import Eigensystem as Eigensystem
from tndsl.tensor.spectral import dim as dim
from tndsl.tensor.spectral import eig as eig
from tndsl.tensor.spectral import eigenvalues as eigenvalues
from tndsl.tensor.spectral import eigh as eigh
from tndsl.tensor.spectral import entropy as entropy
from tndsl.tensor.tensor import Tensor as Tensor
from tndsl.tensor.tensor import inner as inner

__version__: str

def load_ipython_extension(shell: Any) -> None: ...
