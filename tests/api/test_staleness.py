"""No cache gives an old answer, and nothing that a user is handed is shared with the package."""

import pickle

import numpy as np

import tndsl as tn
from tests.language.programs import close

ONE = tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 2})])


def test_a_file_is_loaded_at_every_call(tmp_path):
    text = f'trace(load("{tmp_path}/a.npz") @ x)'
    lib = tn.module(f"network f(k, x) = k * {text}")
    bound = lib.f.bind(k=1)
    for factor in (1, 5):
        tn.save(factor * ONE, tmp_path / "a.npz")
        assert tn.contract(text, x=ONE) == lib.f(1, ONE) == bound(ONE) == 2 * factor
        assert lib.f.plan(1, ONE).flops > 0


def test_an_import_is_read_anew_by_each_module(tmp_path):
    (tmp_path / "main.tn").write_text('import "k.tn"\nnetwork f(x) = k.k * trace(x)')
    for k in (1, 5):
        (tmp_path / "k.tn").write_text(f"let k = {k}")
        assert tn.module(tmp_path / "main.tn").f(ONE) == 2 * k


def test_a_tensor_without_a_seed_differs_between_runs_and_survives_a_pickle():
    source = "symmetry U1\ntensor r : {0: 2} <- {0: 2} = random()\nnetwork f(x) = r @ x"
    one, other = tn.module(source), tn.module(source)
    assert not close(one.f(ONE), other.f(ONE))
    assert close(pickle.loads(pickle.dumps(one.f))(ONE), one.r)


def test_editing_a_list_changes_no_module():
    given = np.array([2.0])
    lib = tn.module(
        "param ks = 0\nlet nested = (ks, [ks])\nnetwork f(x) = ks[0] * x\nnetwork g(x) = ks", ks=given
    )
    given[0] = lib.ks[0] = lib.nested[0][0] = lib.nested[1][0][0] = lib.g(ONE)[0] = 9
    for module in (lib, pickle.loads(pickle.dumps(lib))):
        assert (module.ks, module.nested) == ([2], ([2], [[2]]))
        assert close(module.f(ONE), 2 * ONE)


def test_printed_values_share_no_list():
    results = tn.run("let ks = [1]\nprint ks, (ks, 2)")
    results["ks"].append(0)
    assert results["(ks, 2)"] == ([1], 2)
