import pytest
import scipy.stats
import sympy as sp
import sympy.stats
from sympy.stats.drv import SingleDiscretePSpace
from sympy.stats.drv_types import PoissonDistribution

import bgwp_sym as bg

poisson_gen = type(scipy.stats.poisson)


class Impostor(scipy.stats.rv_discrete):
    def _pmf(self, k, mu):
        return 0.5 * (k <= 1)


class Changed(poisson_gen):
    _pmf = Impostor._pmf


class Renamed(poisson_gen):
    def describe(self):
        return "a litter"


class WithTable(Impostor):
    xk, pk = [0], [1]


def patched(owner):
    frozen = scipy.stats.poisson(2)
    owner(frozen).pmf = lambda *arguments: 0.5
    return frozen


def variable(kind):
    return SingleDiscretePSpace(sp.Symbol("X"), kind(sp.S(2))).value


def halves(self, k):
    return sp.S.Half ** (k + 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Impostor(name="poisson")(2),
        lambda: Changed(name="poisson")(2),
        lambda: WithTable(name="table")(2),
        lambda: poisson_gen(a=1, name="poisson")(2),
        lambda: patched(lambda frozen: frozen),
        lambda: patched(lambda frozen: frozen.dist),
        lambda: variable(type("PoissonDistribution", (PoissonDistribution,), {"pdf": halves})),
        lambda: variable(type("Late", (PoissonDistribution,), {"set": sp.S.Naturals})),
        lambda: sympy.stats.Poisson("X", sympy.stats.Die("D", 2)),
        lambda: 2 * sympy.stats.Poisson("X", 1),
        lambda: type("Duck", (), {"dist": scipy.stats.poisson, "kwds": {}, "pspace": None})(),
        lambda: scipy.stats.poisson,
        lambda: scipy.stats.poisson([1, 2]),
    ],
)
def test_a_law_that_only_looks_like_a_family_is_refused(make):
    with pytest.raises(bg.ModelError):
        bg.GaltonWatson(make())


def test_a_family_is_known_under_any_name():
    for value in (Renamed(name="geom")(2), variable(type("Mine", (PoissonDistribution,), {}))):
        assert bg.GaltonWatson(value).law == bg.Poisson(2)
    table = scipy.stats.rv_discrete(name="poisson", values=([0, 2], [0.25, 0.75]))
    assert bg.GaltonWatson(table).law == bg.Finite({0: 0.25, 2: 0.75})
    assert bg.GaltonWatson(table(loc=1)).law == bg.Finite({1: 0.25, 3: 0.75})


def test_a_long_foreign_law_is_not_tabulated():
    shifted = bg.GaltonWatson(scipy.stats.binom(10**6, 0.5, loc=1))
    assert (shifted.mean, shifted.variance) == (500_001, 250_000)
    assert bg.GaltonWatson(scipy.stats.binom(10**6, 1.0, loc=-2)).law == bg.Constant(999_998)
    with pytest.raises(bg.TooLargeError):
        bg.GaltonWatson(sympy.stats.Die("D", 10**9))


@pytest.mark.skipif(not hasattr(scipy.stats, "Binomial"), reason="this SciPy has no such classes")
def test_scipys_newer_classes():
    for given, law in [
        (scipy.stats.Binomial(n=3, p=0.1), bg.Binomial(3, "1/10")),
        (scipy.stats.make_distribution(scipy.stats.poisson)(mu=1.8), bg.Poisson("9/5")),
        (scipy.stats.make_distribution(scipy.stats.nbinom)(n=2, p=0.25), bg.NegativeBinomial(6, 2)),
        (
            scipy.stats.make_distribution(scipy.stats.geom)(p=0.5),
            bg.ModifiedGeometric("1/2", "1/2"),
        ),
    ]:
        assert bg.GaltonWatson(given).law == law

    class Changed(scipy.stats.Binomial):
        def _pmf_formula(self, x, **parameters):
            return x == 1

    for other in (
        Changed(n=3, p=0.5),
        scipy.stats.Normal(),
        scipy.stats.Binomial(n=3, p=2.0),
        scipy.stats.Binomial(n=[2, 3], p=0.5),
        scipy.stats.make_distribution(scipy.stats.zipf)(a=3),
    ):
        with pytest.raises(bg.ModelError):
            bg.GaltonWatson(other)


@pytest.mark.parametrize(
    "masses", [[0.333333] * 3, [0.1 + 0.2, 0.3, 0.4], [0.14285714, 0.28571429, 0.571428571]]
)
def test_a_table_whose_floats_sum_nearly_to_one(masses):
    law = bg.GaltonWatson(scipy.stats.rv_discrete(values=([-1, 0, 2], masses))(loc=1)).law
    found = [law.pmf(k) for k in (0, 1, 3)]
    assert sum(found) == 1 and [*map(float, found)] == pytest.approx(masses, rel=1e-5)


def test_a_mean_in_place_of_a_law_is_offered_poisson():
    with pytest.raises(bg.ModelError, match=r"Poisson\(2\.2\)"):
        bg.Litter(2.2)
    for infinity in (float("inf"), sp.oo, "inf"):
        with pytest.raises(bg.ModelError, match=r"Poisson\(1\.5\)"):
            bg.NegativeBinomial(mean=1.5, dispersion=infinity)
