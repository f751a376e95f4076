import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, close
from tndsl.language.engine.compilation import parse_bytes
from tndsl.language.networks import runners, tracing

SOURCE = """
network square(x) = x @ x
network scaled(x, k) = k * x @ x
network normalised(x) = x @ x / trace(x)
network wire(X)[a:X; b] = id[a; b]
network apply(f, x) = f(x)
network first(xs) = xs[0] @ xs[0]
"""


def operator(n, **options):
    leg = tn.Space(tn.symmetry("Fibonacci"), {1: n, "tau": 2})
    return tn.Tensor.random([leg], [leg], **options)


def test_a_network_is_traced_once_and_compiled_once_per_type(monkeypatch):
    counts = {"Lowered": 0, "compile_anew": 0}
    for name, home in (("Lowered", tracing), ("compile_anew", runners)):

        def counted(*arguments, name=name, original=getattr(home, name)):  # noqa: B008
            counts[name] += 1
            return original(*arguments)

        monkeypatch.setattr(home, name, counted)
    lib = tn.module(SOURCE)
    for seed, (n, is_complex) in enumerate([(1, False), (2, False), (1, False), (1, True), (2, False)]):
        x = operator(n, seed=seed, complex=is_complex)
        assert close(lib.square(x), x @ x)
    assert counts == {"Lowered": 1, "compile_anew": 3}


def test_arguments_that_are_no_tensors_are_never_confused():
    lib = tn.module(SOURCE)
    for seed, k in enumerate((2, 3, 2j, 2)):
        x = operator(1 + seed, seed=seed)
        assert close(lib.scaled(k=k, x=x), k * x @ x)
        assert close(lib.wire(x.outputs[0]), tn.Tensor.identity(x.outputs))
        assert close(lib.apply(lib.square, x), x @ x)
        assert close(lib.first([x]), x @ x)


def test_a_network_that_needs_values_is_interpreted_at_each_call():
    lib = tn.module(SOURCE)
    for seed in (1, 2):
        x = operator(2, seed=seed)
        assert close(lib.normalised(x), x @ x / x.trace())
    with pytest.raises(tn.Error, match="no single plan"):
        lib.normalised.plan(x)


def test_a_network_sees_the_tensors_of_its_module():
    lib = tn.module(PRELUDE + "network f(x) = (a @ x @ extra, trace(x @ c))", extra=tn.module(PRELUDE).c)
    product, number = lib.f(lib.c)
    assert close(product, lib.a @ lib.c @ lib.c)
    assert number == pytest.approx((lib.c @ lib.c).trace())


def test_a_closed_diagram_is_a_python_number():
    assert type(tn.contract("x[a; a]", x=operator(1, seed=1))) is float
    assert type(tn.contract("x[a; a]", x=operator(1, seed=1, complex=True))) is complex


def test_contract_tells_names_apart():
    x, y = operator(1, seed=1), operator(1, seed=2)
    assert close(tn.contract("x @ y", x=x, y=y), x @ y)
    assert close(tn.contract("x @ y", y=x, x=y), y @ x)


@pytest.mark.parametrize(
    ("text", "marked"),
    [("[a; c] = x[a; b] * y[b; c]", "b"), ("[a c] = x[a; c]", "]"), ("x @ z", "z"), ("x @ n", "n")],
)
def test_errors_point_into_the_string(text, marked):
    with pytest.raises(tn.Error) as caught:
        tn.contract(text, x=operator(1), y=operator(2), n=None)
    assert (caught.value.spans[0].text, caught.value.spans[0].source.text) == (marked, text)


def test_misuse_from_python_is_an_error():
    lib, x = tn.module(SOURCE), operator(1)
    other = tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 1})])
    for call, words in [
        (lambda: lib.square(), "takes 1 argument"),
        (lambda: lib.square(y=x), "no parameter `y`"),
        (lambda: lib.square(object()), "not a tensor"),
        (lambda: lib.sqare, "did you mean `square`"),
        (lambda: tn.contract(["x"]), "as a string"),
        (lambda: tn.contract("x @ y", x=x, y=other), "has the symmetry Fibonacci"),
        (lambda: tn.run("chain.tn"), "pathlib.Path"),
        (lambda: tn.symmetry("Fibonaci"), "did you mean `Fibonacci`"),
        (lambda: lib.square.with_options(memory_limit="lots"), "such as 2GB"),
    ]:
        with pytest.raises(tn.Error, match=words):
            call()
    assert not hasattr(lib, "sqare")


def test_options_reach_the_planner():
    lib, x = tn.module(SOURCE), operator(50, seed=1)
    assert close(lib.square.with_options(memory_limit="1MB")(x), x @ x)
    for call in (
        lib.square.with_options(memory_limit=100),
        lambda x: tn.contract("x @ x", x=x, memory_limit=100),
    ):
        with pytest.raises(tn.Error, match="memory"):
            call(x)
    assert [parse_bytes(size) for size in ("2GB", "1.5 kib", "1e3", 7)] == [2 * 10**9, 1536, 1000, 7]


def test_modules_and_networks_pickle_with_the_files_that_they_read(tmp_path):
    x = operator(1, seed=1)
    (tmp_path / "ops.tn").write_text(SOURCE)
    tn.save(x, tmp_path / "x.npz")
    (tmp_path / "main.tn").write_text('import "ops.tn"\nparam k = 1\nlet x = k * load("x.npz")')
    lib = tn.module(tmp_path / "main.tn", k=2)
    pickled = pickle.dumps((lib, lib.ops.square.with_options(memory_limit="1GB")))
    for path in tmp_path.iterdir():
        path.unlink()
    copy, square = pickle.loads(pickled)
    assert close(square(copy.x), 4 * x @ x)


def test_threads_may_parse_and_call_at_once():
    def work(n):
        x = operator(n, seed=n)
        return close(tn.contract(f"[a{n}; c] = x[a{n}; b] * x[b; c]", x=x), x @ x)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(1, 13)))


def test_importing_is_lazy_and_every_public_name_resolves():
    script = "import sys, tndsl; assert not {'numpy', 'lark'} & set(sys.modules); "
    script += "import tndsl.symmetry.base; tndsl.symmetry('U1')"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert all(hasattr(tn, name) for name in tn.__all__)
