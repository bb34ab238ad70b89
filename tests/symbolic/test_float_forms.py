import pytest
import sympy as sp

import bgwp_sym as bg

p, i = sp.symbols("p i")
R = sp.Rational


def assert_floats_agree(process, start, n, values):
    time = process.extinction_time(start)
    for quantity in ("cdf", "sf", "pmf"):
        in_floats = sp.lambdify(p, getattr(time.exact, quantity)(n, expand=False))
        for value in values:
            truth = float(getattr(time.subs(p=value), quantity)(n, digits=70).mid)
            assert in_floats(value) == pytest.approx(truth, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("process", "start", "n"),
    [
        (bg.paper.section4(p), 2, 4),
        (bg.Process(bg.Litter(3, p), bg.Fidelity()), 3, 3),
        (bg.Process(bg.Joint({(0, 1): p / 2, (2, 1): p / 2, (1, 2): 1 - p}), bg.Fidelity()), 2, 3),
        (bg.GaltonWatson(bg.Binomial(3, p)), 2, 5),
        (bg.GaltonWatson(bg.Binomial(2, p / 2)), 2, 14),
    ],
    ids=["promiscuous", "monogamous", "table", "nested", "node"],
)
def test_floats_keep_their_relative_accuracy(process, start, n):
    assert_floats_agree(process, start, n, [0.01, 0.7, 0.99])


@pytest.mark.parametrize(
    ("process", "n"),
    [
        (bg.paper.section4(p), 6),
        (bg.Process(bg.Litter(bg.Poisson(3), p), bg.Promiscuous()), 3),
        (bg.Process(bg.Litter(bg.Poisson(4 * p)), bg.Capped(bg.Fidelity(), 2)), 3),
        (bg.GaltonWatson(bg.Poisson(2 * p)), 3),
    ],
    ids=["far", "infinite", "capped", "line"],
)
def test_so_do_forms_that_must_subtract(process, n):
    assert_floats_agree(process, 2, n, [0.001, 0.7])


def test_both_forms_are_one_polynomial():
    exact = bg.paper.section4(p).extinction_time(2).exact
    assert [sp.expand(form) for form in exact.pmf([0, 1, 2], expand=False)] == exact.pmf([0, 1, 2])
    general = bg.paper.section4(p).extinction_time(i).exact.sf(2, expand=False)
    assert sp.expand(general.subs(i, 2)) == exact.sf(2)


def test_refusals():
    exact = bg.Process(bg.Litter(4, p), bg.Fidelity()).extinction_time(2).exact
    with pytest.raises(bg.ModelError, match="True or False"):
        exact.cdf(2, expand="no")
    for n in (30, 10**9):
        with pytest.raises(bg.TooLargeError):
            exact.cdf(n, expand=False)
