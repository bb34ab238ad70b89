"""The sandwich and Proposition 1 in an environment, and what no changing model may use."""

import pickle
import random
from fractions import Fraction

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym import bounds
from tests.process.changing import counted_models as counted
from tests.process.changing.counted_models import VALUES

m, p, n, z = sp.symbols("m p n z")
GIVEN, RANDOM = ["list", "formula"], ["random", "cycle of random"]


def monogamy(mean):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Fidelity())


def lines(law):
    return bg.Process(bg.Independent(law, 0), bg.Asexual())


GAMBLE = bg.RandomEnvironment({monogamy(3): "1/2", monogamy("1/2"): "1/2"})
SEASONS = bg.VaryingEnvironment([lines(bg.Binomial(3, "1/2")), lines(bg.Poisson(1))], repeat=True)


@pytest.mark.parametrize("mating", counted.MATINGS)
@pytest.mark.parametrize("kind", GIVEN + RANDOM)
def test_the_bounds_hold_a_chain_in_fractions(kind, mating):
    model, row = counted.build(random.Random(f"{kind} {mating}"), kind, mating)
    values = {x: VALUES[x] for x in model.free_symbols}
    for i, last in ((1, 0), (1, 3), (2, 2), (4, 1)):
        truth = counted.survival(row, {i: Fraction(1)}, last)
        inner, outer = (
            bound(model).subs(values, i=i, n=last).enclose(20)
            for bound in (bounds.sandwich, bounds.proposition1)
        )
        assert outer[0].lower <= inner[0].upper and inner[0].lower <= truth
        assert truth <= min(inner[1].upper, outer[1].upper)


def test_the_sandwich_starts_the_one_sex_environments_from_i():
    half = sp.S.Half
    years = {bg.Process(bg.Litter(2), bg.Fidelity()): p, lines(0): 1 - p}
    bound = bounds.sandwich(bg.RandomEnvironment(years), i=3, n=1)
    assert (bound.lower, bound.upper) == (p * (1 - half**3), p * (1 - half**6))
    assert repr(bound) == "P_3(T_SMOP > 1) ≤ P_3(T > 1) ≤ P_3(T_FGFP > 1)"
    far = bounds.sandwich(SEASONS, i=3).lower.subs(n, 60)
    assert float(bg.enclose(far)) == pytest.approx(float(SEASONS.extinction_time(3).sf(60)))


def test_the_sharp_form_of_a_given_sequence():
    years = [lines(bg.Binomial(2, "1/4")), lines(bg.Binomial(3, "1/2"))]
    bound = bounds.proposition1(bg.VaryingEnvironment(years), i=2, n=2)
    # μ = 1/2 and 3/2, p = 9/16 and 1/8, and φ = 1/8 and 3/2.
    F = Fraction
    assert bound.where["u_s"] == 1 / (F(4, 3) + F(1, 2) + F(2, 3) * 2)
    assert bound.where["u_f"] == 1 / (F(4, 3) + F(1, 4) + F(5, 18) * 2)
    assert bound.lower == 1 - (1 - bound.where["u_s"]) ** 2


def test_one_kind_of_year_has_the_lower_bound_of_the_plain_process():
    process = bg.paper.section4("1/4")
    plain = bounds.proposition1(process, i=4, n=6, form="sharp")
    for model in (bg.RandomEnvironment({process: 1}), bg.VaryingEnvironment([process])):
        bound = bounds.proposition1(model, i=4, n=6)
        assert bound.lower == plain.lower and bound.upper <= plain.upper


def test_good_years_do_not_push_the_bound_on_a_line_past_one():
    model = bg.VaryingEnvironment([lines(bg.Poisson(5)), lines(bg.Poisson(6))])
    for last in (2, 40):
        assert 1 in bounds.proposition1(model, i=2, n=last).enclose()[1]


def test_a_year_with_no_young_ends_both_bounds():
    model = bg.VaryingEnvironment([lines(bg.Poisson(m)), lines(bg.Poisson(2))])
    bound = bounds.proposition1(model, i=2, n=3).subs(m=0)
    assert bound.lower == bound.upper == 0


@pytest.mark.parametrize("last", [3, 200])
def test_a_symbolic_n_is_a_node_with_the_same_values(last):
    general = pickle.loads(pickle.dumps(bounds.proposition1(SEASONS, i=3)))
    truth = SEASONS.extinction_time(3).sf(last)
    found = general.subs(n=last).enclose()
    assert found[0] < truth <= found[1]
    for side, value in zip((general.lower, general.upper), found, strict=True):
        for form in (bg.enclose(side, {n: last}), bg.enclose(side.subs(n, last))):
            assert float(form) == pytest.approx(float(value), rel=1e-12)
    assert r"m_{f,k} = \prod" in bg.latex(general)


def test_random_years_have_only_an_upper_bound():
    model = bg.RandomEnvironment({monogamy(m): p, monogamy(1): 1 - p})
    bound, (i, theta) = bounds.proposition1(model), sp.symbols("i theta")
    assert bound.lower == 0
    assert bound.upper == i**theta * (p * (m / 2) ** theta + (1 - p) / 2**theta) ** n
    chosen = bound.subs(m=8, p="1/5", i=9, n=2, theta="1/2")
    assert chosen.upper == 3 * (2 * (1 + sp.sqrt(2)) / 5) ** 2
    with pytest.raises(bg.HypothesisError, match="theta <= 1"):
        bound.subs(theta=2)


def test_the_best_exponent_is_chosen_and_may_be_changed():
    bound = bounds.proposition1(GAMBLE, i=3, n=50)
    best = min(3**t * ((1.5**t + 0.25**t) / 2) ** 50 for t in (k / 1000 for k in range(1001)))
    assert float(bound.enclose()[1]) == pytest.approx(best, rel=1e-3)
    assert bound.subs(theta=1).upper == 3 * sp.Rational(7, 8) ** 50
    growing = bg.RandomEnvironment({monogamy(3): "1/2", monogamy(4): "1/2"})
    assert bounds.proposition1(growing, i=3, n=50).upper == 1


def test_a_parameter_named_theta_is_not_the_exponent():
    model = bg.RandomEnvironment({monogamy(sp.Symbol("theta")): "1/2", monogamy("1/2"): "1/2"})
    found = bounds.proposition1(model, i=3, n=50).subs(theta=3)
    assert found.upper == bounds.proposition1(GAMBLE, i=3, n=50).upper


def test_each_year_must_meet_the_hypotheses():
    capped = bg.Process(bg.Litter(bg.Poisson(1)), bg.Capped(bg.Fidelity(), 9))
    with pytest.raises(bg.HypothesisError, match="A1"):
        bounds.proposition1(bg.VaryingEnvironment([monogamy(1), capped]))
    model = bg.RandomEnvironment({monogamy(3): "1/9", capped: "8/9"})
    with pytest.raises(bg.HypothesisError, match="A1"):
        bounds.sandwich(model)
    assert model.extinction_time(2).sf(5) < bounds.proposition1(model, i=2, n=5).enclose()[1] < 1


def changing(plain, arrivals, with_z):
    return [
        bg.RandomEnvironment({plain: "1/2", with_z.subs(z=3): "1/2"}),
        bg.VaryingEnvironment(with_z, z),
        bg.Immigration(plain, arrivals),
        bg.SizeDependent(with_z, z),
    ]


TWO_SEXES = changing(monogamy(1), bg.Litter(1), monogamy(1 / (1 + z)))
TWO_SEXES += [bg.Overlapping(monogamy(1), "1/2")]
TWO_SEXES += [bg.VaryingEnvironment([monogamy(1), TWO_SEXES[2]])]
ONE_SEX = changing(bg.GaltonWatson(bg.Poisson("1/2")), 1, bg.GaltonWatson(bg.Poisson(1 / (2 + z))))


@pytest.mark.parametrize("model", TWO_SEXES + ONE_SEX, ids=lambda x: type(x).__name__)
def test_nothing_reads_a_changing_model_as_a_plain_one(model):
    is_environment = isinstance(model, bg.RandomEnvironment | bg.VaryingEnvironment)
    taken = {"sandwich", "proposition1"} if model in TWO_SEXES[:2] else set()
    for name in set(bounds.__all__) - taken - {"Bounds"}:
        with pytest.raises(bg.HypothesisError, match="does not apply"):
            getattr(bounds, name)(model)
    if not taken:
        with pytest.raises(bg.HypothesisError, match="does not apply"):
            bg.verify(model)
    names = ["chain", "mean", "variance", "pgf", "generation_pmf", "total_progeny", "dual"]
    for name in names + ["fgfp", "smop", "growth_rate", "regime"] * (not is_environment):
        assert not hasattr(model, name)
        with pytest.raises(bg.HypothesisError, match=f"{name} does not apply"):
            getattr(model, name)
    for example in (bg.paper.section4, bg.paper.modified_geometric):
        with pytest.raises(bg.ModelError):
            example(model)


def test_a_mixture_is_the_brood_of_a_plain_process():
    nests = bg.Process(bg.Mixture({0: "1/4", (1, 1): "3/4"}), bg.Fidelity())
    assert bounds.sandwich(nests, i=2, n=1).lower == sp.Rational(15, 16)
    assert nests.chain(3).exact.cdf_bounds(i=2, n=1) == (sp.Rational(1, 16),) * 2


def test_a_formula_must_have_a1_in_generation_zero_too():
    """At k = 0 it leaves one couple: the survival is 0.60, and the SMOP's nearly 1."""
    x, y, k = *sp.symbols("x y"), sp.Symbol("k", integer=True)
    process = bg.Process(bg.Litter(bg.Poisson(3)), bg.Mating(sp.Min(x, y ** (2 * k))))
    for bound in (bounds.sandwich, bounds.proposition1):
        with pytest.raises(bg.HypothesisError, match=r"needs \(A1\)"):
            bound(bg.VaryingEnvironment(process, k), i=40, n=2)
