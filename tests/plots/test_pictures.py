import math
import sys

import pytest
import sympy as sp
from matplotlib.figure import Figure

import bgwp_sym as bg

QUARTER = bg.paper.section4("1/4")


def monogamous(mean):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Fidelity())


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


def test_the_tail_nears_the_line_of_its_proved_rate():
    (_, tail), *_, (label, line) = curves(bg.plots.tail, n=[1, 60]).items()
    assert "0.73959" in label and line[1] == pytest.approx(tail[1], rel=1e-3)
    assert (line[1] / line[0]) ** (1 / 59) == pytest.approx(0.7395902)


def test_the_gap_of_the_chain():
    bound, _, gap = curves(bg.plots.chain_gap, i=10, n=10, M=[15, 20]).values()
    assert gap[1] == pytest.approx(4.8176e-5, rel=1e-4) and gap[1] < gap[0] < bound[1]


def test_the_cobweb_climbs_through_the_iterates():
    steps = curves(bg.plots.cobweb, QUARTER.fgfp, n=2)["$g_n(0)$"]
    assert steps == pytest.approx([0, *[27 / 64] * 2, *[(219 / 256) ** 3] * 2])


def test_coupled_paths_keep_their_order():
    fgfp, couples, smop = curves(bg.plots.paths, i=30, seed=1).values()
    assert all(s <= z <= f for s, z, f in zip(smop, couples, fgfp, strict=True))


def test_the_risk_falls_with_the_founders():
    # Each couple has a daughter and a son with chance 1/2, and no couple is ever gained.
    pairs = bg.Process(bg.Litter(2), bg.Fidelity())
    smop, risk, fgfp = curves(bg.plots.founders, pairs, n=4, i=[1, 2, 3]).values()
    assert risk[0] == pytest.approx(15 / 16)
    assert risk[2] == pytest.approx(1 - 11 / 2**4 + 22.5 * (3 / 8) ** 4 - 12.5 * (5 / 16) ** 4)
    assert smop == pytest.approx([(15 / 16) ** i for i in (1, 2, 3)]) and fgfp[2] < risk[2]


def test_the_mean_rises_with_the_ceiling():
    (means,) = curves(bg.plots.ceiling, monogamous(1), capacity=4).values()
    # Under a ceiling of one couple T is geometric: it needs a daughter and a son.
    assert means[0] == pytest.approx(1 / (1 - (1 - math.exp(-0.5)) ** 2), rel=1e-5)
    assert means == sorted(means) and len(means) == 4
    capped = bg.Process(bg.Litter(bg.Poisson(1)), bg.Capped(bg.Fidelity(), sp.Symbol("K")))
    assert [*curves(bg.plots.ceiling, capped, capacity=4).values()] == [means]


def test_a_ceiling_in_a_mating_formula_is_replaced_too():
    written = bg.Process(bg.Litter(bg.Poisson(1)), bg.Mating("min(x, y, 1)"))
    assert curves(bg.plots.ceiling, written, capacity=3) == curves(
        bg.plots.ceiling, monogamous(1), capacity=3
    )


def test_the_mean_time_to_a_threshold_is_named_so():
    time = monogamous(1).extinction_time(3, threshold=1)
    assert "threshold" in bg.plots.ceiling(time, capacity=[3], ax=Figure().subplots()).get_ylabel()


def test_the_tail_is_drawn_without_bounds_that_do_not_apply():
    _, asymptote = curves(bg.plots.tail, bg.Process(bg.Litter(2), bg.Harmonic()), n=3)
    assert "rho" in asymptote


def test_paths_beyond_a_float_are_drawn_by_their_exponents():
    fgfp, *_ = curves(bg.plots.paths, monogamous(2), i=10**250, n=2, seed=1).values()
    assert fgfp == pytest.approx([250] * 3)


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        ("founders", {"i": 0}),
        ("founders", {"n": [1, 2]}),
        ("founders", {"i": 10**400}),
        ("ceiling", {"capacity": []}),
        ("ceiling", {"capacity": "big"}),
        ("ceiling", {"capacity": 2, "ax": "left"}),
    ],
)
def test_bad_input_is_a_model_error(plot, options):
    with pytest.raises(bg.ModelError):
        getattr(bg.plots, plot)(QUARTER, **options)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(bg.BGWPError, match="pip install matplotlib"):
        bg.plots.cdf(QUARTER)


def test_under_a_ceiling_the_axis_fits_the_population():
    process = bg.Process(bg.Litter(4), bg.Capped(bg.Fidelity(), 30))
    ax = bg.plots.paths(process, i=10, n=20, seed=1, ax=Figure().subplots())
    (population,) = (line for line in ax.lines if line.get_label() == "$Z_n$")
    assert max(population.get_ydata()) == 30 and 30 < ax.get_ylim()[1] <= 60


def _capped(mean):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Capped(bg.Fidelity(), 8))


BAD_YEARS = bg.RandomEnvironment({_capped(3): "4/5", _capped(1): "1/5"})
z = sp.Symbol("z")
CHANGING = [
    BAD_YEARS,
    bg.VaryingEnvironment([_capped(3), _capped(1)], repeat=True),
    bg.SizeDependent(_capped(4 / (1 + z / 5)), z),
    bg.Immigration(_capped(1), bg.Litter(1)),
    bg.Overlapping(_capped(1), survival="1/2"),
]


def test_scenarios_share_one_axis_in_per_cent_from_zero():
    scenarios = {"$5 a year": _capped(3), "_bad years": BAD_YEARS.extinction_time(2, threshold=1)}
    ax = bg.plots.cdf(scenarios, i=4, n=range(5, 9), target="5%", ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    plain, bad, target = ax.lines
    assert plain.get_ydata()[-1] == pytest.approx(float(_capped(3).extinction_time(4).cdf(8)))
    assert bad.get_ydata()[-1] == pytest.approx(float(scenarios["_bad years"].cdf(8)))
    assert list(target.get_ydata()) == [0.05, 0.05] and ax.get_ylim()[0] == 0
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == [r"\$5 a year", " _bad years", "target, 5%"]
    assert ax.get_yticklabels()[0].get_text() == "0%"


def test_the_one_sex_bounds_can_be_turned_off():
    for plot in (bg.plots.cdf, bg.plots.founders):
        _, own, _ = curves(plot, i=3, n=4).values()
        assert [*curves(plot, i=3, n=4, bounds=False).values()] == [pytest.approx(own)]


def test_the_risk_against_room_replaces_the_ceiling_of_every_year():
    (risks,) = curves(bg.plots.ceiling, BAD_YEARS, i=3, n=6, capacity=[2, 8]).values()
    assert risks[1] == pytest.approx(float(BAD_YEARS.extinction_time(3).cdf(6)))
    assert risks[0] > risks[1]


def test_the_bands_of_the_population_are_its_quantiles():
    ax = bg.plots.population(_capped(3), i=4, n=3, runs=4000, seed=1, ax=Figure().subplots())
    law = _capped(3).generation(i=4, n=3).cdf(range(9), digits=4)
    quantiles = [next(k for k, below in enumerate(law) if below >= p) for p in (0.05, 0.5, 0.95)]
    outer = {y for x, y in ax.collections[1].get_paths()[0].vertices if x == 3}
    assert [min(outer), ax.lines[0].get_ydata()[3], max(outer)] == quantiles
    assert "simulated" in ax.get_ylabel()


@pytest.mark.parametrize("model", CHANGING, ids=lambda model: type(model).__name__)
def test_the_plots_take_every_model(model):
    truth = float(model.extinction_time(3).cdf(4, digits=6))
    for plot, options, height in (
        (bg.plots.cdf, {"i": 3}, truth),
        (bg.plots.founders, {"i": [3]}, truth),
        (bg.plots.ceiling, {"i": 3, "capacity": [8]}, truth),
        (bg.plots.tail, {"i": 3}, 1 - truth),
    ):
        first, *_ = curves(plot, model, n=4, **options).values()
        assert first[-1] == pytest.approx(height, abs=1e-5)
    assert curves(bg.plots.paths, model, i=3, n=4, seed=1)["$Z_n$"][0] == 3
    assert curves(bg.plots.population, model, i=3, n=4, runs=20)["median"][0] == 3
