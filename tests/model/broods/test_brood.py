import pickle

import pytest
import sympy as sp

import bgwp_sym as bg

s, t, p, q, a = sp.symbols("s t p q a")
TABLE = bg.Joint({(0, 0): "1/4", (3, 1): "1/2", (1, 2): "1/4"})
BROODS = [
    TABLE,
    bg.Joint({(0, 1): a, (2, 1): 1 - a}),
    bg.Litter(3, a),
    bg.Litter(bg.Finite(["1/4", 0, "1/4", "1/2"]), "1/3"),
    bg.Litter(bg.NegativeBinomial(4, "1/2"), 1),
    bg.Litter(bg.FromPGF("exp(s + s^2 - 2)")),
    bg.Independent(bg.Poisson(a), bg.ModifiedGeometric("1/5", "2/5")),
]


@pytest.mark.parametrize("brood", BROODS, ids=repr)
@pytest.mark.parametrize(
    "chances", [("1/3", "1/3"), ("1/3", "3/4"), (1, 0), (0, 0), (p, p), (p, q)]
)
def test_survivors_have_the_composed_pgf(brood, chances):
    females, males = map(sp.S, chances)
    left = brood.surviving(females=females, males=males)
    expected = brood.pgf(1 - females + females * s, 1 - males + males * t)
    at = dict(zip((s, t, p, q, a), (sp.Rational(k, 17) for k in (2, 3, 5, 7, 11)), strict=True))
    assert type(left) is type(brood) and pickle.loads(pickle.dumps(left)) == left
    assert sp.simplify(left.pgf().subs(at) - expected.subs(at)) == 0


def test_survivors_keep_their_family_and_their_symbols():
    assert bg.Litter(4, "1/3").surviving(0.5) == bg.Litter(bg.Binomial(4, "1/2"), "1/3")
    assert TABLE.surviving("1/2").surviving("1/3") == TABLE.surviving(p).subs(p="1/6")
    assert TABLE.surviving(1) == TABLE.surviving(p).subs(p=1) == TABLE
    assert TABLE.surviving(p).females.mean == 7 * p / 4
    assert bg.Litter(4).surviving(females=p, males="1/2").female == 2 * p / (1 + 2 * p)


def test_the_moments_of_a_large_table_of_survivors_are_short():
    left = bg.Joint({(8, 2): "1/2", (4, 6): "1/2"}).surviving(females=p, males=q)
    assert (left.females.mean, left.males.mean) == (6 * p, 4 * q)
    # The variance is p²σ² + p(1 − p)μ.
    assert sp.expand(left.females.variance - 4 * p**2 - 6 * p * (1 - p)) == 0
    assert sp.count_ops(left.females.variance) < 6


@pytest.mark.parametrize(
    "given", [{}, {"p": 30}, {"p": "half"}, {"females": 0.5}, {"p": 0.5, "males": 0.5}]
)
def test_a_bad_chance_of_survival(given):
    with pytest.raises(bg.ModelError, match="survival"):
        TABLE.surviving(**given)


@pytest.mark.parametrize("chance", ["1/3", p])
def test_a_huge_table_is_refused_at_once(chance):
    huge = bg.Joint({(10**6, 10**400): 1})
    assert huge.surviving(1) == huge
    with pytest.raises(bg.TooLargeError):
        huge.surviving(chance)
