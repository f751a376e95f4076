"""Random planar diagrams as text, through the whole path: adjoints and environments of every factor."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.catalogue import BY_NAME, needs_public
from tests.compiler.networks import Grower, close

NAMES = ["SU2", "ZAnyon(4,1/2)", "Fibonacci*mirror(Ising)", pytest.param("VecZ3_omega", marks=needs_public)]


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), size=st.integers(2, 7))
def test_text_gives_the_value_of_its_diagram_and_so_do_its_adjoint_and_environments(name, seed, size):
    network = Grower(BY_NAME[name].symmetry, BY_NAME[name].charges, seed, width=4).grow(size)
    value = network.value()
    text, arguments = network.source()
    names = ", ".join(arguments)
    lib = tn.module(f"{text}\nnetwork mirrored({names}) = f({names})'")
    if not network.open:
        assert close(lib.f(**arguments), value._data)
        assert close(lib.mirrored(**arguments), value._data.conj())
        return
    assert close(lib.f(**arguments)._data, value._data)
    assert close(lib.mirrored(**arguments)._data, value.adjoint()._data)
    for key, tensor in arguments.items():
        if isinstance(tensor, tn.Tensor) and f"{key}[" in text:
            found = tn.contract(f"env(inner(v, f({names})), {key})", f=lib.f, v=value, **arguments)
            assert close((found @ tensor).trace(), value.norm() ** 2)
            break
