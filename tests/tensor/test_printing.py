from tndsl.symmetry import U1, Fibonacci, Symmetry
from tndsl.tensor import labellings
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

TAU = Space(Fibonacci(), {"tau": 1})


class Markup(Symmetry):
    charges = ("1", "<b>")

    def fuse(self, a, b):
        return {self.charges[a != b]: 1}

    def f_symbol(self, *charges):
        return 1


def test_rows_and_columns_are_labelled():
    t = Tensor.from_blocks([TAU] * 3, [TAU] * 2, {1: [[1e-17]], "tau": [[0.5 - 2j], [1j]]})
    assert str(t).splitlines() == [
        "Fibonacci tensor {tau: 1} {tau: 1} {tau: 1} <- {tau: 1} {tau: 1}",
        "charge 1 (1 x 1)",
        "                         tau tau",
        "  (tau tau -> tau) tau         0",
        "charge tau (2 x 1)",
        "                         tau tau",
        "  (tau tau -> 1) tau      0.5-2i",
        "  (tau tau -> tau) tau        1i",
    ]


def test_a_large_tensor_is_abbreviated():
    v = Space(U1(), dict.fromkeys(range(12), 3))
    lines = str(Tensor.random([v, v], [v, v], seed=1)).splitlines()
    assert len(lines) < 200
    assert max(map(len, lines[1:])) <= 110
    assert any("more blocks" in line for line in lines)


def test_long_column_labels_move_into_a_key():
    lines = str(Tensor.zeros([TAU], [TAU] * 5)).splitlines()
    assert lines[2].split() == ["[0]", "[1]", "[2]", "[3]", "[4]"]
    assert lines[4] == "  column [0]: (((tau tau -> 1) tau -> tau) tau -> 1) tau"


def test_printing_never_fails(monkeypatch):
    assert "no block" in str(Tensor.zeros([TAU], []))
    assert "charge 0" in str(Tensor.zeros([], [], symmetry=U1()))
    monkeypatch.setattr(labellings, "MAX_LABELLINGS", 2)
    assert "labelled trees" in str(Tensor.zeros([TAU] * 9, []))


def test_html_keeps_names_as_text():
    html = Tensor.identity(Space(Markup(), {"<b>": 2}))._repr_html_()
    assert "<b>" not in html
    assert "<th>&lt;b&gt;[1]</th><td>0</td><td>1</td>" in html
