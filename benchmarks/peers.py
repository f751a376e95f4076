"""Other libraries behind one small interface. Each is used only if it can be imported."""

import importlib.util
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.workloads import Row

Axes = tuple[tuple[int, ...], tuple[int, ...]]
MAX_DENSE = 20  # the dimension of a leg, beyond which six dense legs take gigabytes


class Peer:
    """Dense arrays, as opt_einsum contracts them. Axes are the outputs, then the inputs."""

    name = "dense"
    package = "opt_einsum"
    symmetries = ("U1", "Z(2)", "SU2")

    def __init__(self, row: Row) -> None:
        self.row = row
        self.charges = [
            c for c, n in row.degeneracies.items() for _ in range(n * round(row.space.symmetry.dim(c)))
        ]

    @classmethod
    def serves(cls, row: Row) -> bool:
        fits = cls is not Peer or row.space.dim <= MAX_DENSE
        return fits and row.symmetry in cls.symmetries and importlib.util.find_spec(cls.package) is not None

    def tensor(self, array: np.ndarray, outputs: int) -> Any:
        return array

    def dense(self, tensor: Any) -> np.ndarray:
        return np.asarray(tensor.to_dense() if hasattr(tensor, "to_dense") else tensor)

    def tensordot(self, a: Any, b: Any, axes: Axes) -> Any:
        return np.tensordot(a, b, axes)

    def transpose(self, tensor: Any, order: tuple[int, ...], outputs: int) -> Any:
        return tensor.transpose(order)

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return function


def prepare_tenpy() -> None:
    """TeNPy at its fastest: with its compiled extension, and without checks of its arguments."""
    from tenpy.tools import optimization

    if not optimization.have_cython_functions:
        raise SystemExit("TeNPy lacks its compiled extension, so the comparison would be unfair")
    optimization.set_level("skip_arg_checks")


class TeNPy(Peer):
    name, package, symmetries = "TeNPy", "tenpy", ("U1", "Z(2)")

    def __init__(self, row: Row) -> None:
        from tenpy.linalg import np_conserved

        super().__init__(row)
        prepare_tenpy()
        self.npc = np_conserved
        info = np_conserved.ChargeInfo([1 if row.symmetry == "U1" else 2])
        self.leg = np_conserved.LegCharge.from_qflat(info, self.charges).bunch()[1]

    def tensor(self, array: np.ndarray, outputs: int) -> Any:
        return self.npc.Array.from_ndarray(
            array, [self.leg] * outputs + [self.leg.conj()] * (array.ndim - outputs)
        )

    def dense(self, tensor: Any) -> np.ndarray:
        return tensor.to_ndarray()

    def tensordot(self, a: Any, b: Any, axes: Axes) -> Any:
        return self.npc.tensordot(a, b, axes)


class Symmray(Peer):
    name, package, symmetries = "symmray", "symmray", ("U1", "Z(2)")

    def tensor(self, array: np.ndarray, outputs: int) -> Any:
        import symmray

        kind = symmray.U1Array if self.row.symmetry == "U1" else symmray.Z2Array
        duals = tuple(axis >= outputs for axis in range(array.ndim))
        return kind.from_dense(array, [self.charges] * array.ndim, duals, charge=0)

    def tensordot(self, a: Any, b: Any, axes: Axes) -> Any:
        import symmray

        return symmray.tensordot(a, b, axes)


class Jitted(Peer):
    """Under jax.jit, in double precision."""

    def __init__(self, row: Row) -> None:
        import jax

        super().__init__(row)
        jax.config.update("jax_enable_x64", True)
        jax.config.update("jax_cpu_enable_async_dispatch", False)
        self.jax = jax

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        jitted = self.jax.jit(function)
        return lambda *arguments: self.jax.block_until_ready(jitted(*arguments))


class Symtenet(Peer):
    name, package = "symtenet", "tenet"

    def __init__(self, row: Row) -> None:
        import tenet

        super().__init__(row)
        self.tenet, kinds = tenet, tenet.symmetry
        provider, sector = {
            "U1": (kinds.U1, kinds.U1Sector),
            "Z(2)": (kinds.Z2, kinds.Z2Sector),
            "SU2": (kinds.SU2, lambda spin: kinds.SU2Sector(2 * spin)),
        }[row.symmetry]
        self.space = tenet.GradedSpace.new(provider, {sector(c): n for c, n in row.degeneracies.items()})

    def tensor(self, array: np.ndarray, outputs: int) -> Any:
        tenet = self.tenet
        legs = [
            tenet.Leg(self.space, tenet.OUT if axis < outputs else tenet.IN) for axis in range(array.ndim)
        ]
        return tenet.SymmetricTensor.from_dense(array, legs)

    def dense(self, tensor: Any) -> np.ndarray:
        return np.asarray(tensor.to_backend("numpy").to_dense())

    def tensordot(self, a: Any, b: Any, axes: Axes) -> Any:
        return self.tenet.tensordot(a, b, axes)

    def transpose(self, tensor: Any, order: tuple[int, ...], outputs: int) -> Any:
        return self.tenet.repartition(tensor, order[:outputs], order[outputs:])


class JittedSymtenet(Jitted, Symtenet):
    name = "symtenet, jit"
    symmetries = ("U1", "Z(2)")  # with SU2, XLA is still compiling the smallest row after five minutes

    def tensor(self, array: np.ndarray, outputs: int) -> Any:
        self.tenet.enable_jax()
        return super().tensor(array, outputs).to_backend("jax")


class Tensor0(Jitted):
    name, package = "tensor0, jit", "tensor0"

    def __init__(self, row: Row) -> None:
        super().__init__(row)
        import tensor0

        self.tensor0 = tensor0
        kind = {"U1": tensor0.U1Irrep, "Z(2)": tensor0.Z2Irrep, "SU2": tensor0.SU2Irrep}[row.symmetry]
        twice = 2 if row.symmetry == "SU2" else 1
        self.space = tensor0.space(kind, {twice * c: n for c, n in row.degeneracies.items()})
        # Its dense basis takes the charges in the order 0, 1, -1, 2, -2.
        self.basis = np.argsort([2 * abs(c) - (c > 0) for c in self.charges], kind="stable")

    def tensor(self, array: np.ndarray, outputs: int) -> Any:
        kind = self.tensor0.hom((self.space,) * outputs, (self.space,) * (array.ndim - outputs))
        return self.tensor0.from_dense(kind, _reordered(array, self.basis))

    def dense(self, tensor: Any) -> np.ndarray:
        array = np.asarray(self.tensor0.to_dense(tensor)).reshape((len(self.basis),) * tensor.numind)
        return _reordered(array, np.argsort(self.basis))

    def tensordot(self, a: Any, b: Any, axes: Axes) -> Any:
        free = [tuple((k, i) for i in range(t.numind) if i not in axes[k]) for k, t in enumerate((a, b))]
        return self.tensor0.tensorcontract(a, b, axes=axes, output=tuple(free))

    def transpose(self, tensor: Any, order: tuple[int, ...], outputs: int) -> Any:
        return self.tensor0.permute(tensor, (order[:outputs], order[outputs:]))


def _reordered(array: np.ndarray, basis: Sequence[int] | np.ndarray) -> np.ndarray:
    return array[np.ix_(*[basis] * array.ndim)]


PEERS: list[type[Peer]] = [Peer, TeNPy, Symmray, Tensor0, Symtenet, JittedSymtenet]
