"""einsum for anyons: a language and compiler for symmetric tensor networks.

Each name is imported when it is first used, so that `import tndsl` and the command line start quickly.
"""

import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tndsl import library as _library
from tndsl.support.errors import Error as Error

if TYPE_CHECKING:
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
    from tndsl.cluster.driver import sweep as sweep
    from tndsl.language.interpreter.network import Network as Network
    from tndsl.language.interpreter.scope import Module as Module
    from tndsl.language.interpreter.trees import parenthesise as parenthesise
    from tndsl.storage import load as load
    from tndsl.storage import save as save
    from tndsl.symmetry.base import Braiding as Braiding
    from tndsl.symmetry.base import Symmetry as Symmetry
    from tndsl.tensor.factorizations import lq as lq
    from tndsl.tensor.factorizations import polar as polar
    from tndsl.tensor.factorizations import qr as qr
    from tndsl.tensor.factorizations import svd as svd
    from tndsl.tensor.space import Space as Space
    from tndsl.tensor.spectral import dim as dim
    from tndsl.tensor.spectral import eig as eig
    from tndsl.tensor.spectral import eigenvalues as eigenvalues
    from tndsl.tensor.spectral import eigh as eigh
    from tndsl.tensor.spectral import entropy as entropy
    from tndsl.tensor.spectral import exp as exp
    from tndsl.tensor.spectral import inv as inv
    from tndsl.tensor.tensor import Tensor as Tensor
    from tndsl.tensor.tensor import inner as inner

_HOMES = {
    "tndsl.api.einsum": "einsum ncon conj",
    "tndsl.api.embedding": "contract module run symmetry kron trace norm",
    "tndsl.language.interpreter.network": "Network",
    "tndsl.language.interpreter.scope": "Module",
    "tndsl.language.interpreter.trees": "parenthesise",
    "tndsl.api.settings": "cache_info clear_cache set_cache_limit set_threads",
    "tndsl.storage": "load save",
    "tndsl.cluster.driver": "sweep",
    "tndsl.symmetry.base": "Braiding Symmetry",
    "tndsl.tensor.factorizations": "lq polar qr svd",
    "tndsl.tensor.space": "Space",
    "tndsl.tensor.spectral": "dim eig eigenvalues eigh entropy exp inv",
    "tndsl.tensor.tensor": "Tensor inner",
}
_PUBLIC = {name: f"{home}:{name}" for home, names in _HOMES.items() for name in names.split()}
_PUBLIC |= _library.FUNCTIONS

__all__ = ["Error", *_PUBLIC]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("tndsl")
    if name not in _PUBLIC:
        raise AttributeError(f"module 'tndsl' has no attribute {name!r}")
    globals()[name] = value = _library.resolve(_PUBLIC[name])
    return value


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext tndsl` calls: it adds the `%%tn` cell magic."""
    _library.resolve("tndsl.api.notebook:load")(shell)


class _Package(ModuleType):
    """Importing the subpackage `tndsl.symmetry` must not replace the function `tn.symmetry`."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in _PUBLIC and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
