import random

import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.joined_powers import joined

m, alpha, i, e = sp.symbols("m alpha i e")
b = 1 + m - alpha * m
GEOMETRIC = bg.Process(bg.Litter(bg.Geometric(mean=m), alpha), bg.Promiscuous())


def random_formula(rng):
    bases = [1 + m, 2 + 2 * m, m / 2 - 1, 2 - m, b, -b / 3, alpha, (1 - alpha) ** 2, b / (1 + m)]
    bases += [1 - alpha / (1 + m), 4 / b**2]
    exponents = [1, 2, -1, -3, i, 1 - i, 2 * i + 1, e, sp.S.Half]

    def term():
        powers = (rng.choice(bases) ** rng.choice(exponents) for _ in range(rng.randint(1, 4)))
        return rng.choice([1, -2, sp.Rational(3, 4), sp.exp(m * i)]) * sp.Mul(*powers)

    return term() + term() * (term() + term()) ** rng.choice([1, 2, -1]) - term()


@pytest.mark.parametrize("seed", range(40))
def test_the_value_is_kept_even_where_a_base_is_negative(seed):
    formula = random_formula(random.Random(seed))
    difference = joined(formula, [i]) / formula - 1
    for point in ({m: 3, alpha: 7, i: 3}, {m: -5, alpha: sp.Rational(2, 7), i: 2}):
        assert abs(difference.subs({**point, e: sp.Rational(1, 3)}).n(25, maxn=40)) < 1e-18


def test_the_growth_rate_has_one_power_of_its_base():
    assert GEOMETRIC.growth_rate(i) == alpha * m * (1 - b ** (-i - 1))
    poisson = bg.Process(bg.Litter(bg.Poisson(m), alpha), bg.Promiscuous())
    assert len(poisson.growth_rate(i).atoms(sp.exp)) == 1


@pytest.mark.parametrize("start", [1, i])
def test_the_variance_keeps_no_multiple_of_its_base(start):
    variance = GEOMETRIC.generation(i=start, n=1).exact.variance()
    assert {x for x in variance.atoms(sp.Add) if sp.cancel(x / b).is_number} == {b}
    at = {m: 2, alpha: sp.Rational(1, 3), i: 3}
    numbers = GEOMETRIC.subs(m=2, alpha="1/3").generation(i=sp.S(start).subs(at), n=1)
    assert variance.subs(at) == numbers.exact.variance()
