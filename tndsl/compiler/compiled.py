"""A program, ready to be called on tensors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

from tndsl.compiler.explain import Plan
from tndsl.runtime.arena import address_of
from tndsl.runtime.executor import Executor
from tndsl.runtime.program import Program
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor


class Compiled(ABC):
    """A contraction that is ready to run. `explain` makes its plan from the names of the operands."""

    explain: Callable[[Sequence[str]], Plan]
    is_complex: bool  # whether its results are
    nbytes: int

    @cached_property
    def plan(self) -> Plan:
        """The plan, with the operands numbered rather than named."""
        return self.explain(())

    @abstractmethod
    def run(self, operands: Sequence[Tensor]) -> list[Tensor]:
        """Compute the results. Nothing here checks that the operands have the signatures compiled for."""


class CompiledProgram(Compiled):
    """One program, with the signatures of its results.

    `constants` are further operands, which the compiler has added after the caller's. A search for pipelines
    may take `search_bytes` of memory; by default, and so for a program from a file, there is none.
    """

    def __init__(
        self,
        program: Program,
        results: Sequence[Signature],
        explain: Callable[[Sequence[str]], Plan],
        constants: Sequence[Tensor] = (),
        search_bytes: float = 0,
    ) -> None:
        self.program = program
        self.explain = explain
        self.constants = constants
        self.nbytes = program.nbytes + sum([constant._data.nbytes for constant in constants], 3000)
        self._executor = Executor(program, search_bytes)
        self._dtype = program.coefficients.dtype
        self.is_complex = self._dtype.kind == "c"
        self._results = results

    def run(self, operands: Sequence[Tensor]) -> list[Tensor]:
        addresses: list[int] = []
        promoted, real = [], {}  # the complex copies of real operands, and the addresses of the originals
        for operand in (*operands, *self.constants):
            if operand._data.dtype != self._dtype:
                real[len(addresses)] = operand._data.ctypes.data
                operand = Tensor(operand._signature, operand._data.astype(self._dtype, casting="safe"))
                promoted.append(operand)  # the kernels get only its address, which keeps nothing alive
            if not operand._address:
                operand._address = address_of(operand._data)
            addresses.append(operand._address)
        originals = [real.get(place, 0) for place in range(len(addresses))] if real else ()
        data = self._executor.run(addresses, originals)
        if len(self._results) == 1:
            return [Tensor(self._results[0], data)]
        tensors, start = [], 0
        for result in self._results:
            tensors.append(Tensor(result, data[start : start + result.size]))
            start += result.size
        return tensors
