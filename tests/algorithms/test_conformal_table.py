"""Conformal data shows the digits that are known, as text, HTML, JSON and a plot."""

import json
import math

import pytest

import tndsl as tn
from tndsl.algorithms.tables import to_precision
from tndsl.language.values.output import as_json, as_text

FIELDS = [
    tn.ConformalField(0.0, 0.0, (1, 1), 0.0, "(1, 1)"),
    tn.ConformalField(0.0750123, 0.0, ("tau", "tau"), 2.3e-5, "(tau, tau)"),
    tn.ConformalField(1.07631, -0.4, "<b>", 0.0096, "<b>$x^$"),
    tn.ConformalField(1.07631, -0.4, "_a", math.inf, "_a"),
]
DATA = tn.ConformalData(0.700213, 4e-4, FIELDS, spins_modulo_one=True, notes=["the bond is <small>"])


def test_the_table_stops_at_the_first_uncertain_digit():
    assert as_text(DATA).splitlines() == [
        "central charge 0.7002 ± 0.0004",
        "    sector   dimension     error   spin mod 1",
        "    (1, 1)     0               0            0",
        "(tau, tau)     0.07501     2e-05            0",
        "   <b>$x^$     1.08         0.01         -2/5",
        "        _a     1.1       unknown         -2/5",
        "note: the bond is <small>",
    ]
    assert as_text(DATA.fields[:1]).split() == ["sector", "dimension", "error", "spin", "(1,", "1)", *"000"]
    assert [to_precision(-1e-9, 1e-3), to_precision(123.4, 30), to_precision(0.5, 0)] == [
        "0.000",
        "123",
        "0.5",
    ]


def test_names_stay_text_in_html():
    html = DATA._repr_html_()
    assert "<td>&lt;b&gt;$x^$</td>" in html and "&lt;small&gt;" in html and "<b>" not in html


def test_json_has_a_row_for_each_field():
    data = json.loads(json.dumps(as_json(DATA), allow_nan=False))
    assert data["fields"][1] == {"sector": "(tau, tau)", "dimension": 0.0750123, "error": 2.3e-5, "spin": 0}
    assert (data["central_charge"], data["velocity"], data["notes"]) == (0.700213, None, [*DATA.notes])


def test_the_plot_has_a_colour_for_each_sector_and_hides_no_field():
    pytest.importorskip("matplotlib")
    figure = DATA.plot()
    lines = figure.axes[0].lines
    assert (
        len({line.get_color() for line in lines}) == len({tuple(line.get_xydata()[0]) for line in lines}) == 4
    )
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [f.sector_name for f in FIELDS]
