import random
from fractions import Fraction
from itertools import count
from math import prod

import pytest
import sympy as sp
from sympy import Derivative, Product, Subs, Sum, oo

import bgwp_sym as bg
from bgwp_sym.algebra.arithmetic.signs import substitute

j, k, n, x, y = sp.symbols("j k n x y")
i = sp.Symbol("i", integer=True, positive=True)
G = bg.GaltonWatson(bg.Poisson(1)).pgf


@pytest.mark.parametrize(
    ("formula", "at", "value"),
    [
        (Sum(Sum(j * k, (k, 0, 2)) / 2**k, (j, k, k + 1), (k, 0, oo)), {}, 18),
        (Sum(Product(Sum(j + k, (k, 0, 1)), (j, k, k)) / 2**k, (k, 0, oo)), {}, 6),
        (Sum(Sum(k, (k, 0, k)) / 2**k, (k, 0, oo)), {}, 4),
        (Sum(Subs(k * j, k, 3).subs(j, 1) * k / 2**k, (k, 0, oo)), {}, 6),
        (k + Sum(k / 2**k, (k, 0, oo)), {k: 5}, 7),
        (Sum(Sum(j * k, (k, 0, 2)) + 1, (j, k, k + 1)) - 6 * k - 5, {k: sp.sqrt(2) ** 2}, 0),
        (Sum(sp.Abs(i - x) * 2**-i, (i, -1, oo)) - 4, {x: 0}, 0),
        (Subs(Sum(x * k, (k, 0, 2)), x, k), {k: 5}, 15),
        (Sum(Sum(2**-k, (k, k, oo)), (k, 1, oo)), {}, 2),
    ],
)
def test_an_index_is_not_confused_with_another_of_its_name(formula, at, value):
    found = bg.enclose(formula, at=at)
    assert value in found
    assert value + sp.Rational(1, 10**9) not in found


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (Sum(x * k, (k, 0, 2)), 15),
        (Product(x + k, (k, 0, 1)), 30),
        (Subs(x * k, k, 2), 10),
        (Derivative(x * k**2, k), 50),
    ],
)
def test_substitution_captures_no_symbol(formula, value):
    assert value in bg.enclose(substitute(formula, {x: k}), at={k: 5})


def test_a_range_is_not_captured_by_an_index_of_the_same_name():
    index = sp.Symbol("x", real=True)
    claim = sp.Le(Sum(x / 2**index, (index, 0, oo)), 3, evaluate=False)
    assert bg.prove(claim, over={x: (0, 2)}, budget=500).verdict == "fails"


def test_a_subs_with_two_readings_is_refused():
    with pytest.raises(bg.ModelError, match="in turn"):
        bg.enclose(Subs(Subs(x + y, x, y), y, 1), at={y: 5})


@pytest.mark.parametrize(
    "generation", [100 - n, 5000 - n, (n - 40) ** 2 - 1, n + sp.floor(n / 50) / 2]
)
def test_a_sum_over_iterates_that_do_not_exist_is_refused(generation):
    with pytest.raises(bg.BGWPError):
        bg.enclose(Sum(G(0, n=generation) / 2**n, (n, 0, oo)), digits=5)


def test_a_sum_over_every_other_iterate_has_a_value():
    head = sum(bg.evaluate(G(0, n=m // 2)) / 2**m for m in range(30))
    assert abs(bg.evaluate(Sum(G(0, n=sp.floor(n / 2)) / 2**n, (n, 0, oo)), digits=6) - head) < 1e-5


def random_tree(draw, depth, variables):
    """Nested tuples, in which a variable is its place in the list of those in scope."""
    if depth == 0:
        return ("line", draw.randint(-2, 2), draw.randint(1, 2), draw.randrange(variables))
    kind = draw.choice(["add", "mul", "sum", "sum", "product", "subs"])
    if kind in ("add", "mul"):
        return (kind, *(random_tree(draw, depth - 1, variables) for _ in range(2)))
    body = random_tree(draw, depth - 1, variables + 1)
    return (kind, body, draw.randrange(variables), draw.randint(0, 1))


def by_hand(tree, scope):
    kind, *parts = tree
    if kind == "line":
        return parts[0] + parts[1] * scope[parts[2]]
    if kind in ("add", "mul"):
        return (sum if kind == "add" else prod)(by_hand(part, scope) for part in parts)
    body, start, more = parts
    if kind == "subs":
        return by_hand(body, [*scope, scope[start] + more])
    values = (by_hand(body, [*scope, scope[start] + step]) for step in range(more + 1))
    return (sum if kind == "sum" else prod)(values)


def places_in(tree):
    kind, *parts = tree
    if kind in ("add", "mul"):
        return places_in(parts[0]) | places_in(parts[1])
    return {parts[2]} if kind == "line" else places_in(parts[0]) | {parts[1]}


def written(tree, scope, name):
    """`name` chooses each bound variable, given those that its body needs from outside."""
    kind, *parts = tree
    if kind == "line":
        return parts[0] + parts[1] * scope[parts[2]]
    if kind in ("add", "mul"):
        return (sp.Add if kind == "add" else sp.Mul)(*(written(p, scope, name) for p in parts))
    body, start, more = parts
    index = name({scope[place] for place in places_in(body) if place < len(scope)})
    inside = written(body, [*scope, index], name)
    if kind == "subs":
        # SymPy would merge a Subs with one directly inside it.
        return Subs(inside + 1, index, scope[start] + more) - 1
    return (Sum if kind == "sum" else Product)(inside, (index, scope[start], scope[start] + more))


@pytest.mark.parametrize("seed", range(30))
def test_the_names_of_bound_variables_do_not_matter(seed):
    draw, numbers = random.Random(seed), count()
    tree = random_tree(draw, 3, 2)

    def reused(needed):
        return next(each for each in (k, x, j, n, y) if each not in needed)

    def fresh(needed):
        return sp.Symbol(f"v{next(numbers)}")

    at_point = by_hand(tree, [2, 3]) + 3**5 * 2**9
    series = sum(Fraction(by_hand(tree, [m, 3]) + 3**5 * m**9, 4**m) for m in range(120))
    for name in (reused, fresh):
        term = written(tree, [k, x], name) + x**5 * k**9  # so that both symbols occur
        assert bg.evaluate(term, at={k: 2, x: 3}) - at_point == 0
        assert at_point in bg.enclose(substitute(term, {k: x - 1}), at={x: 3})
        claim = sp.Eq(term, at_point, evaluate=False)
        assert bg.prove(claim, over={k: (2, 2), x: (3, 3)}).verdict == "holds"
        try:
            found = bg.enclose(Sum(term / 4**k, (k, 0, oo)), at={x: 3}, digits=12)
        except bg.UndecidedError:
            assert term.has(Subs, Product)
        else:
            assert abs(float(found) - series) <= 1e-11 * abs(series)
