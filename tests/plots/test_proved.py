import math

import pytest
import sympy as sp
from flint import arb
from matplotlib.figure import Figure

import bgwp_sym as bg
from bgwp_sym.algebra.bracket import Bracket
from bgwp_sym.algebra.enclosure import enclosure_of
from bgwp_sym.plots._drawing import PROCESS, draw
from bgwp_sym.plots._proved import Curve

QUARTER = bg.paper.section4("1/4")
THRIVING = bg.Process(bg.Litter(bg.Poisson(8)), bg.Fidelity())


def axes(**settings):
    return Figure().add_subplot(**settings)


@pytest.mark.parametrize("scale", ["linear", "log", "logit"])
def test_a_small_risk_has_its_own_digits(scale):
    risk = bg.plots.cdf(THRIVING, i=10, n=4, ax=axes(yscale=scale)).lines[1]
    assert risk.get_ydata()[-1] == pytest.approx(3.1246e-17, rel=1e-3, abs=0)
    assert list(risk.get_xdata()) == [0, 1, 2, 3, 4][scale != "linear" :]
    by_founders = bg.plots.founders(THRIVING, n=4, i=[1, 10], ax=axes(yscale=scale)).lines[1]
    assert by_founders.get_ydata()[-1] == pytest.approx(3.1246e-17, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("ns", "settings"), [(range(80, 84), {}), (range(84), {"ylim": (1 - 1e-10, 1)})]
)
def test_a_narrow_axis_near_1_gets_the_digits_that_it_shows(ns, settings):
    drawn = bg.plots.cdf(QUARTER, n=ns, ax=axes(**settings)).lines[1].get_ydata()
    survival = QUARTER.extinction_time().sf(range(80, 84))
    assert 1 - drawn[-4:] == pytest.approx([*map(float, survival)], rel=2e-3, abs=0)


def test_a_point_that_cannot_be_narrowed_is_left_out_and_counted():
    def heights(xs, digits):
        if digits > 5:
            raise bg.TooLargeError("out of reach")
        ends = {1: (0.5, 0.5), 2: (0.25, 0.25), 3: (0, 1e-6)}
        return [enclosure_of(Bracket(*map(arb, ends[x])), 5, significant=False) for x in xs]

    def drawn(scale):
        (line,) = draw(axes(yscale=scale), [Curve([1, 2, 3], heights, "p", PROCESS)]).lines
        return line.get_label(), list(line.get_ydata())

    assert drawn("linear") == ("p", [0.5, 0.25, 0])
    assert drawn("log") == ("p (points out of reach: 1)", [0.5, 0.25])


@pytest.mark.parametrize("powers", [[0, 299], [1, 5000], [-400, -900]])
def test_heights_beyond_a_float_are_drawn_by_their_exponents(powers):
    def heights(xs, digits):
        return [bg.enclose(3 * sp.Integer(10) ** x, digits=digits) for x in xs]

    ax = draw(axes(yscale="log", ylabel="$y$"), [Curve(powers, heights, "y", PROCESS)])
    ax.figure.draw_without_rendering()
    assert ax.lines[0].get_ydata() == pytest.approx([x + math.log10(3) for x in powers])
    assert ax.get_ylabel() == r"$\log_{10}$ $y$" and ax.get_yscale() == "linear"


def test_the_legend_names_what_was_only_declared():
    mating = bg.Mating(lambda x, y: min(x, y), superadditive=True, at_most_females=True)
    ax = bg.plots.tail(bg.Process(bg.Litter(2, "1/4"), mating), n=2, ax=axes())
    assert "assuming (A1)" in ax.get_legend().get_title().get_text()
