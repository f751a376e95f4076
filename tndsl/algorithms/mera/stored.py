"""Circuits as plain lists of tensors, and back."""

from typing import Any

from tndsl.algorithms.lbfgs import Memory
from tndsl.algorithms.mera.geometry import Row
from tndsl.algorithms.mera.layer import Circuit, Layer, Spaces
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.terms import identity
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor


def gates_of(circuit: Circuit) -> list[list[Tensor]]:
    return [list(layer.gates) for layer in circuit]


def is_isometry(gate: Tensor) -> bool:
    return gate.size > 0 and (gate.adjoint() @ gate - identity(gate.symmetry, gate.inputs)).norm() < 1e-8


def is_memory(memory: Memory) -> bool:
    """Whether it holds pairs of real vectors, all of one length."""
    return all(len(pair) == 2 for pair in memory) and all(
        x.dtype == float and x.shape == (len(memory[0][0]),) for pair in memory for x in pair
    )


def circuit_from(problem: Problem, layers: Any) -> Circuit:
    """The circuit of these gates, once they are seen to be isometries that fit the problem and each other."""
    if not isinstance(layers, list) or len(layers) not in problem.depths:
        raise Error("the MERA has the wrong number of layers")
    fine, circuit = problem.site, []
    for level, gates in enumerate(layers):
        geometry, fault = (
            problem.geometry(level),
            Error(f"the tensors of layer {level + 1} do not fit together"),
        )
        if not isinstance(gates, list) or len(gates) != len(geometry.placements):
            raise fault
        if not all(isinstance(gate, Tensor) and gate.symmetry == problem.symmetry for gate in gates):
            raise fault
        pairs = list(zip(geometry.placements, gates, strict=True))
        rows = {
            wire[0]: leg
            for p, gate in pairs
            for wire, leg in zip(p.inputs, gate.inputs, strict=False)
            if wire
        }
        spaces = Spaces(fine, rows.get(Row.INNER, fine), rows.get(Row.COARSE, fine))
        for placement, gate in pairs:
            if (gate.outputs, gate.inputs) != (spaces.of(placement.outputs), spaces.of(placement.inputs)):
                raise fault
            if not is_isometry(gate):
                raise Error(f"a tensor of layer {level + 1} is no isometry")
        circuit.append(Layer(geometry, spaces, tuple(gates)))
        fine = spaces.coarse
    problem.check([layer.spaces for layer in circuit])
    return tuple(circuit)
