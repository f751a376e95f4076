import pickle

import tndsl as tn
from tests.storage.samples import FIXTURES


def test_tensors_that_the_first_release_pickled_open():
    hop, t = (
        pickle.loads((FIXTURES / f"{name}_tensor_v1.pickle").read_bytes()) for name in ("product", "mirror")
    )
    assert (hop - tn.fermion().hopping).norm() == 0
    space = tn.Space(tn.symmetry("mirror(Fibonacci)"), {"tau": 2})
    assert (t - tn.Tensor.random([space], [space], seed=1)).norm() == 0
