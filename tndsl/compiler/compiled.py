"""A program, ready to be called on tensors."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

from tndsl.compiler.explain import Plan
from tndsl.runtime.executor import Executor
from tndsl.runtime.flattening import extra_bytes
from tndsl.runtime.program import Program
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor


class Compiled:
    """`constants` are operands that the compiler added after the caller's."""

    def __init__(
        self,
        program: Program,
        results: Sequence[Signature],
        explain: Callable[[Sequence[str]], Plan],
        constants: Sequence[Tensor] = (),
    ) -> None:
        self.program = program
        self.explain = explain  # given the operands' names
        self.constants = constants
        self.nbytes = (
            program.nbytes
            + extra_bytes(program)
            + sum(constant._data.nbytes for constant in constants)
            + 3000
        )
        self._executor = Executor(program)
        self._dtype = program.coefficients.dtype
        ends = accumulate(result.size for result in results)
        self._results = [(result, end - result.size, end) for result, end in zip(results, ends, strict=True)]

    @cached_property
    def plan(self) -> Plan:
        return self.explain(())

    def run(self, operands: Sequence[Tensor]) -> list[Tensor]:
        """The operands must have the signatures that were compiled for: nothing checks that here."""
        addresses: list[int] = []
        promoted, real = [], {}
        for operand in (*operands, *self.constants):
            if operand._data.dtype != self._dtype:
                real[len(addresses)] = operand._data.ctypes.data
                operand = Tensor(operand._signature, operand._data.astype(self._dtype, casting="safe"))
                promoted.append(operand)  # the kernels get only its address, which keeps nothing alive
            if not operand._address:
                operand._address = operand._data.ctypes.data
            addresses.append(operand._address)
        originals = [real.get(place, 0) for place in range(len(addresses))] if real else ()
        data = self._executor.run(addresses, originals)
        if len(self._results) == 1:
            return [Tensor(self._results[0][0], data)]
        return [Tensor(result, data[start:end]) for result, start, end in self._results]
