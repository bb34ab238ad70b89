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
