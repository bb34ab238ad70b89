import sys

import pytest
from matplotlib.figure import Figure

import bgwp_sym as bg

QUARTER = bg.paper.section4("1/4")


def curves(plot, process=QUARTER, **options):
    """The heights of each curve by its label, once the figure has been drawn."""
    ax = Figure().subplots()
    assert plot(process, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    looks = [(line.get_linestyle(), line.get_marker()) for line in ax.lines]
    assert len(set(looks)) == len(looks) and ax.get_xlabel() and ax.get_ylabel()
    return {line.get_label(): list(line.get_ydata()) for line in ax.lines}


def test_the_cdf_lies_between_its_bounds():
    smop, cdf, fgfp = curves(bg.plots.cdf, i=10, n=10).values()
    assert [fgfp[10], cdf[10], smop[10]] == pytest.approx([0.755, 0.7652, 0.842], abs=6e-4)


def test_a_bound_whose_hypothesis_fails_is_not_drawn():
    labels = curves(bg.plots.cdf, bg.Process(bg.Litter(2), bg.Harmonic()), n=5)
    assert len(labels) == 2 and not any("FGFP" in label for label in labels)


def test_the_tail_lies_between_the_bounds_of_proposition_1():
    tail, upper, lower, *_ = curves(bg.plots.tail, n=range(1, 30)).values()
    assert all(a < b < c for a, b, c in zip(lower, tail, upper, strict=True))


def test_the_gap_of_the_chain():
    bound, _, gap = curves(bg.plots.chain_gap, i=10, n=10, M=[15, 20]).values()
    assert gap[1] == pytest.approx(4.8176e-5, rel=1e-4) and gap[1] < gap[0] < bound[1]


def test_the_cobweb_climbs_through_the_iterates():
    steps = curves(bg.plots.cobweb, QUARTER.fgfp, n=2)["$g_n(0)$"]
    assert steps == pytest.approx([0, *[27 / 64] * 2, *[(219 / 256) ** 3] * 2])


def test_coupled_paths_keep_their_order():
    fgfp, couples, smop = curves(bg.plots.paths, i=30, seed=1).values()
    assert all(s <= z <= f for s, z, f in zip(smop, couples, fgfp, strict=True))


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(bg.BGWPError, match="pip install matplotlib"):
        bg.plots.cdf(QUARTER)
