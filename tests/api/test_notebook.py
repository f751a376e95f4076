import pickle
import sys

import numpy as np
import pytest

import tndsl as tn

interactiveshell = pytest.importorskip("IPython.core.interactiveshell")
capture = pytest.importorskip("IPython.utils.capture")
config = pytest.importorskip("traitlets.config")

PRELUDE = "%%tn\nsymmetry U1\nspace V = {0: 1, 1: 2}\ntensor a : V <- V = random(seed=1)"


@pytest.fixture(scope="module")
def ipython(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
        shell = interactiveshell.InteractiveShell.instance(
            config=config.Config(HistoryManager={"enabled": False}),
            ipython_dir=str(tmp_path_factory.mktemp("ipython")),
        )
        shell.display_formatter.active_types = shell.display_formatter.format_types
        yield shell
        interactiveshell.InteractiveShell.clear_instance()


@pytest.fixture
def shell(ipython):
    ipython.reset()
    run(
        ipython,
        "%reload_ext tndsl" if "tndsl" in ipython.extension_manager.loaded else "%load_ext tndsl",
        PRELUDE,
    )
    return ipython


def run(shell, *cells):
    for cell in cells:
        with capture.capture_output() as output:
            result = shell.run_cell(cell, store_history=True)
        result.raise_error()
    return output


def test_names_and_the_symmetry_pass_both_ways_and_between_cells(shell):
    run(shell, "import tndsl as tn\nn = 3\nb = 2 * a\nW = tn.Space(symmetry, {1: 4})")
    output = run(shell, "%%tn\nspace X = {2: n}\nlet c = a @ b\nprint dim(X), dim(W)")
    names = shell.user_ns
    assert output.stdout == "3 4\n"
    assert (names["c"] - 2 * names["a"] @ names["a"]).norm() < 1e-13
    run(shell, "symmetry = tn.symmetry('SU2')", "%%tn\nspace X = {1: 1}")
    assert names["X"].dim == 3


def test_an_input_is_taken_from_python_and_an_array_is_read_afresh(shell):
    run(
        shell,
        "import numpy as np\nh = np.diag([1., 2, 3])\nm = np.ones(1)",
        "%%tn\ntensor h : V <- V\nlet x = m[0]",
    )
    assert shell.user_ns["h"].trace() == 6
    assert run(shell, "m[0] = 5", "%%tn\nprint m[0]").stdout == "5\n"


def test_a_network_sees_names_as_they_are_when_it_is_called(shell):
    run(shell, "k = 1", "%%tn\nnetwork f(x) = k * trace(x @ a)\nnetwork g(x) = f(x)")
    run(shell, "t = a\nfirst = g(t)\nk = 2\nsecond = g(t)\na = 3 * a\nthird = g(t)")
    run(shell, "%%tn\nnetwork f(x) = trace(x)", "fourth = g(t)")
    names = shell.user_ns
    square = (names["t"] @ names["t"]).trace()
    found = [names[word] for word in ("first", "second", "third", "fourth")]
    np.testing.assert_allclose(found, [square, 2 * square, 6 * square, names["t"].trace()])


def test_pythons_functions_and_modules_hide_no_built_in(shell):
    run(shell, "import random\nfrom numpy import kron, trace\nfrom tndsl import symmetry")
    run(shell, "%%tn\nsymmetry Z(2)\ntensor r : {0: 1} <- {0: 1} = random(seed=1)\nlet x = trace(kron(r, r))")
    assert shell.user_ns["x"] == pytest.approx(shell.user_ns["r"].trace() ** 2)
    assert shell.user_ns["symmetry"] is tn.symmetry


def test_a_fault_fails_the_cell_with_carets_and_without_a_traceback(shell):
    with capture.capture_output() as output:
        result = shell.run_cell("%%tn\nlet kept = 1\nlet x = a @ cup")
    shown = output.stdout + output.stderr
    assert isinstance(result.error_in_exec, tn.Error) and shell.user_ns["kept"] == 1
    assert (
        shown.startswith("error: `a` has 1 input") and " 3 | let x = a @ cup\n   |         ^   ^^^" in shown
    )
    assert "Traceback" not in shown and ".py" not in shown


def test_a_deleted_name_is_gone(shell):
    with pytest.raises(tn.Error, match="`a` is not defined"):
        run(shell, "del a", "%%tn\nprint a")


def test_networks_show_as_pictures_and_tensors_as_blocks(shell):
    output = run(shell, '%%tn\nnetwork f(o)[x; y] = o[x; z] * a[z; y]\nprint "f is", f, a, 1/2')
    picture, table = (shown.data for shown in output.outputs)
    assert picture["image/svg+xml"].startswith("<svg") and "<table" in table["text/html"]
    assert output.stdout == "f is\n1/2\n"


def test_a_network_shows_as_its_source_until_a_call_tells_its_legs(shell):
    run(shell, "%%tn\nnetwork f(x, y) = x @ y")
    assert shell.display_formatter.format(shell.user_ns["f"])[0] == {"text/plain": "network f(x, y) = x @ y"}
    run(shell, "%%tn\nlet b = f(a, a)")
    assert "image/svg+xml" in shell.display_formatter.format(shell.user_ns["f"])[0]


def test_a_network_pickles_with_the_names_that_it_uses(shell):
    run(
        shell,
        "%%tn\nimport mps\nnetwork f(x) = x @ a",
        "%%tn\nnetwork g(x) = trace(mps.act(x, kron(a, a))) * trace(f(x)) * dim({1: 2})",
    )
    a, g = shell.user_ns["a"], shell.user_ns["g"].with_options(memory_limit="1GB")
    assert pickle.loads(pickle.dumps(g))(a) == pytest.approx(2 * a.trace() * (a @ a).trace() ** 2)


def test_a_network_sees_a_list_that_was_edited_in_place(shell):
    run(
        shell,
        "ks = [1]",
        "%%tn\nnetwork f(x) = ks[0] * trace(x)\nlet g = f.bind(x=a)",
        "one, same = f(a), g()",
    )
    run(shell, "ks[0] = 3\nthree, bound = f(a), g()")
    names = shell.user_ns
    assert (names["three"], names["bound"]) == pytest.approx((3 * names["one"], 3 * names["same"]))


def test_a_cell_calls_pythons_functions_but_they_hide_no_built_in(shell):
    run(shell, "def double(t): return 2 * t\ndef norm(t): return -1")
    assert run(shell, "%%tn\nprint norm(double(a)) / norm(a)").stdout == "2\n"
