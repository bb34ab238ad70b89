"""Every kind of result and SymPy node that a release can pickle, and what to ask of each."""

import sys
from unittest import mock

import sympy as sp

import bgwp_sym as bg
from bgwp_sym import bounds

a, b, c, i, k, mu, n, s = sp.symbols("a b c i k mu n s")


def _line(law):
    return bg.GaltonWatson(law)


def _section4(alpha="1/4"):
    return bg.paper.section4(alpha)


def _monogamy(litter):
    return bg.Process(bg.Litter(litter), bg.Fidelity())


def _capped():
    return bg.Process(bg.Litter(4), bg.Capped(bg.Fidelity(), 3))


def _q(law):
    return _line(law).extinction_time().exact.extinction_probability()


def _raised(call):
    try:
        call()
    except bg.BGWPError as error:
        return error
    raise AssertionError("no error was raised")


def _without_matplotlib():
    with mock.patch.dict(sys.modules, {"matplotlib": None, "matplotlib.pyplot": None}):
        bg.plots.cdf(_section4(), i=2, n=3)


def _limits():
    with bg.limits(seconds=3600) as limits:
        return limits


def _few_sons():
    process = bg.Process(bg.Litter(bg.Poisson(10), "0.91"), bg.Fidelity())
    return process.simulate(i=10, n=25, runs=3, seed=1)


def _itself(result):
    return result


def _derived_again(bound):
    values = {"a": "1/4", "i": 3, "n": 2}
    return [bound, bound.subs({x: values[x] for x in values if x in map(str, bound.free_symbols)})]


def _checks(report):
    return [report, [c for c in report.checks if c.claim in ("prop1.lower", "sandwich.upper")]]


FORMULAS = {
    "a composition in n": lambda: _line(bg.Poisson(mu)).pgf(s, n=n),
    "a derivative in s": lambda: _line(bg.Poisson(mu)).pgf(s, n=n).diff(s),
    "a derivative in a parameter": lambda: _section4(a).smop.pgf(0, n=n).diff(a),
    "the pgf of couples": lambda: _monogamy(bg.NegativeBinomial(mu, 2)).smop.pgf(s),
    "a derivative of that pgf": lambda: _monogamy(bg.NegativeBinomial(mu, 2)).smop.pgf(s).diff(mu),
    "q as a node": lambda: bounds.one_sex(_line(bg.FromPGF("exp(s + s^2 - 2)"))).lower,
    "q with LambertW": lambda: _q(bg.Poisson(mu)),
    "q as a root": lambda: _q(bg.Binomial(5, "1/2")),
    "a formula in cases": lambda: _line(bg.Geometric(mean=mu)).pgf(0, n=n),
    "the pgf of a total progeny": lambda: _line(bg.Binomial(3, a)).total_progeny().pgf(s),
    "a sum over roots": lambda: _capped().extinction_time(3).exact.sf(n),
    "a form for floats": lambda: _section4(a).extinction_time(i).exact.cdf(3, expand=False),
    "Bessel functions": lambda: _monogamy(bg.Poisson(mu)).smop.mean,
    "a moment as a limit": lambda: bg.FromPGF(
        "log(1 - a*s)/log(1 - a)*(1 - (1 - s)^(b + c))"
    ).mean.subs(c, 1),
    "a high root": lambda: _line(bg.NegativeBinomial("0.8", "0.123457")).pgf(0),
    "a long fraction": lambda: _section4().fgfp.pgf(0, n=8, expand=True),
    "a long integer": lambda: _line(bg.Constant(10)).generation(n=5000).exact.mean(),
}

BOUNDS = {
    "one_sex": lambda: bounds.one_sex(_section4(a).fgfp),
    "one_sex_mean": lambda: bounds.one_sex_mean(_section4(a).fgfp),
    "sandwich": lambda: bounds.sandwich(_section4(a)),
    "proposition1": lambda: bounds.proposition1(_section4(a), form="sharp"),
    "gap": lambda: bounds.gap(_section4(a)),
    "proposition2": lambda: bounds.proposition2(_section4(a)),
    "proposition3, tilde": lambda: bounds.proposition3(_section4(a), M=4)[0],
    "proposition3, hat": lambda: bounds.proposition3(_section4(a), M=4)[1],
    "modified_geometric": bounds.modified_geometric,
    "modified_geometric_mean": bounds.modified_geometric_mean,
    "balanced_mean": lambda: bounds.balanced_mean(_monogamy(bg.Poisson(2))),
    "geometric_tail": lambda: bounds.geometric_tail(_section4(), i=2, digits=3),
}

ERRORS = {
    "BGWPError": lambda: bg.BGWPError("a message"),
    "DisagreementError": lambda: bg.DisagreementError("a message"),
    "HypothesisError": lambda: _raised(lambda: bounds.proposition1(_section4("1/2"))),
    "ModelError": lambda: _raised(lambda: bg.Bernoulli(2)),
    "NoClosedFormError": lambda: _raised(
        lambda: _monogamy(bg.Poisson(1)).extinction_time().exact.cdf(3)
    ),
    "TooLargeError": lambda: _raised(lambda: _section4().extinction_time(2).exact.cdf(40)),
    "UndecidedError": lambda: _raised(lambda: bg.enclose(sp.pi) < bg.enclose(sp.pi)),
    "MissingExtraError": lambda: _raised(_without_matplotlib),
    "an undefined term": lambda: _raised(
        lambda: bg.enclose(sp.Sum(1 / (k - 3) ** 2, (k, 0, sp.oo)))
    ),
}

# How to make each result, and what it must go on giving.
RESULTS = {
    **{name: (make, _itself) for name, make in (FORMULAS | ERRORS).items()},
    **{name: (make, _derived_again) for name, make in BOUNDS.items()},
    "a sum of laws": (lambda: bg.Poisson(mu) + bg.Bernoulli(a), lambda law: [law, law.pmf(2)]),
    "a removable singularity": (
        lambda: bg.FromPGF("(1 - sqrt(1 - s))/s"),
        lambda law: [law, law.pmf(0), _line(law).extinction_time().cdf(2, 8)],
    ),
    "survivors": (lambda: bg.Litter(bg.Poisson(6)).surviving(females="1/4", males="1/2"), _itself),
    "a Joint from counts": (lambda: bg.Joint.from_counts([(1, 0), (2, 1), (2, 1)]), _itself),
    "Capped": (_capped, lambda process: [process.mating(9, 9), process.extinction_time().mean(8)]),
    "a Hypothesis": (lambda: bg.Mating(min).a1, _itself),
    "a refuted Hypothesis": (lambda: bg.Harmonic().a2, lambda h: [h, h.witness is not None]),
    "ExactTime": (lambda: _section4(a).extinction_time(2).exact, lambda exact: exact.cdf(2)),
    "ExactChain": (lambda: _section4().chain(2).exact, lambda exact: exact.matrix()),
    "Generation": (lambda: _section4().generation(i=2, n=2), lambda Z: [Z.pmf(0, 8), Z.mean(8)]),
    "ExactGeneration": (lambda: _section4(a).generation(n=2).exact, lambda Z: [Z.pmf(1), Z.mean()]),
    "ExactGeneration, one sex": (
        lambda: _line(bg.Poisson(mu)).generation(i=i, n=n).exact,
        lambda Z: Z.variance(),
    ),
    "TotalProgeny": (lambda: _line(bg.Poisson(c)).total_progeny(2), lambda N: [N.pgf(s), N.pmf(3)]),
    "an Enclosure that assumes": (
        lambda: (
            bg.Process(bg.Litter(2), bg.Mating(min, superadditive=True)).extinction_time().cdf(2, 8)
        ),
        lambda value: [value, len(value.assumptions) > 0],
    ),
    "an Estimate": (lambda: _section4().simulate(i=2, n=3, runs=50, seed=1).cdf(2), _itself),
    "a Simulation past 64 bits": (_few_sons, lambda paths: [paths.F[0, 25] > 2**64, paths.cdf(9)]),
    "Limits": (_limits, _itself),
    "Table1": (bg.paper.table1, lambda table: [len(table), table[7]]),
    "a Verdict": (lambda: bg.prove("x <= 1", {"x": (0, 1)}).verdict, _itself),
    "a Check that fails": (
        lambda: bg.prove("x*(1 - x) < 1/4", {"x": (0, 1)}),
        lambda check: [check, check.counterexample],
    ),
    "a Report at a point": (lambda: bg.verify(_section4(), i=2, n=1, M=3), _checks),
    "a Report over a range": (
        lambda: bg.verify(_section4(a), over={a: ("1/10", "1/5")}, i=2, n=1, M=2),
        _checks,
    ),
}
