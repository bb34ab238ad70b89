import pytest
from flint import arb, arb_poly, fmpq

from bgwp_sym.algebra.arithmetic.sums import elementary as el
from bgwp_sym.algebra.arithmetic.sums.expansions import Expansion, StartTooEarlyError, Validity
from bgwp_sym.core.precision import working_precision

REACH = Validity(16, 6)
constant = Expansion(REACH).term
X = constant(fmpq(1), el.X)


def c(p, q=1):
    return constant(fmpq(p, q))


def value_at(expansion, x):
    def part_at(part):
        inside = (
            arb_poly(part.polynomial)(1 / arb(x)) + arb(0, part.remainder) / arb(x) ** part.order
        )
        return part.scale.at(x) * inside

    return sum(map(part_at, expansion.parts))


@pytest.mark.parametrize(
    ("expanded", "truth"),
    [
        (lambda: el.power(X * X + c(3), c(-1, 2)), lambda x: (x * x + 3).rsqrt()),
        (lambda: el.power(X + c(2), X), lambda x: (x + 2) ** x),
        (lambda: el.log(X + c(1)) - el.log(X), lambda x: (1 / x).log1p()),
        (lambda: el.exp(el.power(X, c(-1)) - X), lambda x: (1 / x - x).exp()),
        (
            lambda: el.gamma_ratio([X * c(2) + c(1)], [X + c(1, 2)]),
            lambda x: (2 * x + 1).gamma() / (x + 0.5).gamma(),
        ),
        (lambda: el.digamma(X + c(1)), lambda x: (x + 1).digamma()),
        (
            lambda: el.analytic(el.power(X, c(-1)) + c(1), lambda series: series.sin()),
            lambda x: (1 + 1 / x).sin(),
        ),
    ],
)
def test_an_expansion_holds_from_its_start_on(expanded, truth):
    with working_precision(200):
        expansion = expanded()
        for x in (16, 17, 100, 10_000):
            found = value_at(expansion, x)
            assert found.contains(truth(arb(x)))
            assert found.rad() < abs(found) * (6 / arb(x)) ** 5


def test_a_sign_is_given_only_once_it_is_settled():
    assert (c(3) - X).sign() == -1
    assert (X - X).sign() == 0
    with pytest.raises(StartTooEarlyError):
        (X - c(20)).sign()
