"""The enclosures behind verdicts for a range, against values at points."""

import random

import pytest
import sympy as sp
from flint import acb, arb

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.certified import ball
from bgwp_sym.algebra.inequalities.box import Range
from bgwp_sym.algebra.inequalities.pieces import Piece
from bgwp_sym.algebra.inequalities.prove import BITS
from bgwp_sym.algebra.inequalities.taylor_models import Basis
from bgwp_sym.algebra.named import Quantity
from bgwp_sym.core.precision import working_precision
from bgwp_sym.process.nodes import ExtinctionProbability
from bgwp_sym.proofs.ranges.quantities import Quantities
from bgwp_sym.proofs.subject import Subject
from bgwp_sym.symbolic.majorants import Majorant

x, y = sp.symbols("x y")
R = sp.Rational


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(BITS):
        yield


def piece_of(*symbols):
    return Piece(dict.fromkeys(symbols, Range(R(2, 5), R(1, 2))), Basis(len(symbols)))


def assert_encloses(model, piece, truth, width):
    """At the corners, and at a random point."""
    rng = random.Random(0)
    for offsets in ([-1, -1], [1, 1], [R(rng.randint(-99, 99), 100) for _ in "xy"]):
        at = dict(zip(piece.box, offsets, strict=False))
        value = sum(
            model.poly[piece.basis.position(powers)] * ball(sp.prod(map(sp.Pow, offsets, powers)))
            for powers in piece.basis.monomials
        )
        expected = truth({v: piece.centre[v] + piece.radius[v] * t for v, t in at.items()})
        assert value.overlaps(expected._ball()) and value.rad() < width


@pytest.mark.parametrize(
    "formula",
    [
        sp.exp(x * y) / (1 + x**2),
        sp.log(x + y) * x**y,
        sp.sqrt(x) * sp.besseli(1, 3 * y) - abs(x - 1),
        sp.Max(x, 3 * y) ** 9,
    ],
    ids=str,
)
def test_a_formula_on_a_piece_and_on_its_half(formula):
    piece = piece_of(x, y)
    model = piece.value(formula, lambda *node: None, 0).model
    for part, enclosure in ((piece, model), (piece.halves[1], model.on_half(0, 1))):
        assert_encloses(enclosure, part, lambda at: bg.enclose(formula, at=at, digits=30), 1e-3)


@pytest.mark.parametrize(
    ("brood", "mating"),
    [
        (bg.Litter(bg.Poisson(3 * x)), bg.Fidelity(1)),
        (bg.Litter(bg.Poisson(x) + bg.Bernoulli(x), x), bg.Fidelity(2)),
        (bg.Independent(bg.Geometric(mean=x), bg.Binomial(3, x)), bg.Promiscuous()),
        (bg.Joint({(2, 1): x / 2, (1, 3): x / 2, (0, 0): 1 - x}), bg.Harmonic()),
    ],
    ids=repr,
)
def test_the_quantities_of_a_process(brood, mating):
    process, piece = bg.Process(brood, mating), piece_of(x)
    source = Quantities(Subject(process), [2], piece.basis)
    for quantity, truth, width in (
        (Quantity("G", 3, 2), lambda at: at.extinction_time(3).cdf(2, digits=20), 1e-7),
        (Quantity("size", 2, 1), lambda at: at.generation(i=2, n=1).mean(digits=20), 1e-5),
        (Quantity("h", 3), lambda at: at.smop.extinction_time().cdf(3, digits=20), 1e-7),
        (Quantity("mean_smop", 2), lambda at: at.smop.extinction_time(2).mean(digits=20), 0.1),
    ):
        model = piece.value(quantity, source, 1e-4).model
        assert_encloses(model, piece, lambda at, truth=truth: truth(process.subs(at)), width)


def test_an_extinction_probability():
    process, piece = bg.Process(bg.Litter(bg.Poisson(8 * x)), bg.Promiscuous()), piece_of(x)
    q = ExtinctionProbability.of(process.fgfp.law, "q")
    model = piece.value(q, Quantities(Subject(process), [1], piece.basis), 1e-4).model
    assert_encloses(model, piece, lambda at: bg.enclose(q.subs(at), digits=30), 1e-4)


@pytest.mark.parametrize(
    "law",
    [
        bg.Poisson(3 * x),
        bg.Binomial(4, x),
        bg.Poisson(x) + bg.Bernoulli(x),
        bg.Finite([x**2, x - x**2, 1 - x]),
        bg.NegativeBinomial(x, 1 + x),
        bg.Geometric(mean=x),
        bg.ModifiedGeometric(x / 2, x / 3),
    ],
    ids=repr,
)
def test_a_majorant_bounds_the_moduli_of_the_masses(law):
    masses = sp.lambdify(x, [law.pmf(k) for k in range(25)], "mpmath")
    total = sum(abs(mass) * 1.25**k for k, mass in enumerate(masses(0.5 + 0.125j)))
    bound = Majorant({x: acb(0.5, 0.125)}).law(law, arb(1.25))
    assert total - 1e-12 <= float(bound) <= 1.2 * total


def test_a_huge_power_is_enclosed_without_squarings():
    piece, i = piece_of(x), 10**21
    base = piece.value(1 - x / i, lambda *node: None, 0).model
    before = piece.basis.products
    model = base**i
    assert piece.basis.products == before
    # The limit is within 1/i of the power, which SymPy would try to write out.
    assert_encloses(model, piece, lambda at: bg.enclose(sp.exp(-at[x])), 0.04)
