"""What a program written against a release can see. This file runs under every release."""

import argparse
import contextlib
import csv
import enum
import inspect
import io
import json
from dataclasses import replace

import sympy as sp

import bgwp_sym as bg
from bgwp_sym.cli import main as command

MODEL = "--litter 3 --female 1/4 --mating promiscuous"
COMMANDS = {
    "time": f"time {MODEL} -i 2 -n 1..2",
    "derive": f"derive {MODEL} -n 1",
    "verify": f"verify {MODEL} -i 3 -n 2 -M 4",
}


def _parameters(function):
    if isinstance(function, enum.EnumType):  # its signature is Python's, and changes with Python
        return None
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _members(name, kind):
    built_in = [base for base in kind.__mro__ if base.__module__ == "builtins"]
    for member in dir(kind):
        if not member.startswith("_") and not any(hasattr(base, member) for base in built_in):
            value = inspect.getattr_static(kind, member)
            called = inspect.isfunction(value) or isinstance(value, classmethod)
            yield f"{name}.{member}", _parameters(getattr(kind, member)) if called else None


def unnamed():
    """Objects that a program meets without naming their class, or whose fields it reads."""
    process = bg.paper.section4("1/4")
    time = process.extinction_time(2)
    found = {
        "a process": process,
        "a time": time,
        "time.exact": time.exact,
        "chain.exact": process.chain(3).exact,
        "a hypothesis": process.mating.a1,
        "a litter": process.offspring,
        "an enclosure": time.cdf(1),
        "a bound": bg.bounds.proposition1(process, i=2, n=2),
    }
    if hasattr(process, "generation"):
        found["a generation"] = process.generation(n=1)
        found["generation.exact"] = process.generation(n=1).exact
        found["a total progeny"] = process.fgfp.total_progeny()
    return found


def names():
    """Each public name, with its parameters if it is called."""
    found = {}
    for prefix, module in (
        ("", bg),
        *((f"{m}.", getattr(bg, m)) for m in ("bounds", "paper", "plots")),
    ):
        for name in module.__all__:
            value = getattr(module, name)
            found[prefix + name] = _parameters(value) if callable(value) else None
            if inspect.isclass(value):
                found.update(_members(prefix + name, value))
    for name, value in unnamed().items():
        found.update((f"{name}.{field}", None) for field in vars(value) if field[0] != "_")
        found.update(_members(name, type(value)))
    return found


def flags():
    (commands,) = (
        a for a in command._parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


def _output(name, form):
    page = io.StringIO()
    with contextlib.redirect_stdout(page), contextlib.redirect_stderr(io.StringIO()):
        assert command.main([*COMMANDS[name].split(), "--format", form]) == 0
    return page.getvalue()


def csv_columns(name):
    return next(csv.reader(io.StringIO(_output(name, "csv"))))


def _paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")


def json_keys(name):
    return sorted(set(_paths(json.loads(_output(name, "json")), "")))


def at_most_three(x, y):
    return min(x, y, 3)


def two_males(x, y):
    return min(x, y // 2)


def two_males_limit(x, y):
    return sp.Min(x, y / 2)


def _monogamy():
    return bg.Process(bg.Litter(bg.NegativeBinomial("3/2", 2)), bg.Fidelity())


def _long_fraction():
    """Past the length that Python prints."""
    return bg.paper.section4("1/4").fgfp.pgf(0, n=9, expand=True)


def _high_roots():
    return bg.Process(bg.Litter(bg.NegativeBinomial("0.8", "0.123457")), bg.Promiscuous())


def _law(law):
    masses = [bg.enclose(law.pmf(sp.Symbol("k")), {"k": 2}, 12)] if _has_formula(law) else []
    return [
        *masses,
        bg.enclose(law.mean, digits=12),
        bg.GaltonWatson(law).extinction_time(2).cdf(3, 12),
    ]


def _has_formula(law):
    return type(law).__name__ not in ("FromPGF", "Derived", "Couples")


def _process(process):
    process = process.subs(dict.fromkeys(process.free_symbols, "1/4"))
    means = [process.smop.mean, process.fgfp.variance] if hasattr(process, "smop") else []
    return [process.extinction_time(2).cdf(3, 12), *(bg.enclose(m, digits=12) for m in means)]


def _brood(brood):
    return _process(bg.Process(brood, bg.Fidelity()))


def _mating(mating):
    return _process(bg.Process(bg.Litter(3, "1/3"), mating))


# How to make each kind of stored object, and the enclosures that it must go on giving.
STORED = {
    "Bernoulli": (lambda: bg.Bernoulli("1/3"), _law),
    "Binomial": (lambda: bg.Binomial(3, "1/4"), _law),
    "Constant": (lambda: bg.Constant(2), _law),
    "Finite": (lambda: bg.Finite(["1/4", "1/4", "1/2"]), _law),
    "Geometric": (lambda: bg.Geometric(mean="4/5"), _law),
    "ModifiedGeometric": (lambda: bg.ModifiedGeometric("1/5", "2/5"), _law),
    "NegativeBinomial": (lambda: bg.NegativeBinomial("4/5", "1/2"), _law),
    "Poisson": (lambda: bg.Poisson("9/10"), _law),
    "FromPGF": (lambda: bg.FromPGF("exp((s + s^2)/4 - 1/2)"), _law),
    "a derived law": (lambda: bg.Litter(bg.FromPGF("exp(s + s^2 - 2)"), "1/4").females, _law),
    "an SMOP's law": (lambda: _monogamy().smop.law, _law),
    "a law with a long fraction": (lambda: bg.Bernoulli(_long_fraction()), _law),
    "a law with a high root": (lambda: bg.Bernoulli(_high_roots().fgfp.law.pmf(0)), _law),
    "Litter": (lambda: bg.Litter(bg.Poisson("9/5"), "2/5"), _brood),
    "Independent": (lambda: bg.Independent(bg.Binomial(2, "1/3"), bg.Geometric(mean=1)), _brood),
    "Joint": (lambda: bg.Joint({(0, 0): "1/2", (2, 1): "1/3", (1, 2): "1/6"}), _brood),
    "Asexual": (bg.Asexual, _mating),
    "Promiscuous": (bg.Promiscuous, _mating),
    "Fidelity": (lambda: bg.Fidelity(2), _mating),
    "Harmonic": (bg.Harmonic, _mating),
    "Mating": (lambda: bg.Mating(at_most_three), _mating),
    "a declared Mating": (lambda: bg.Mating(two_males, two_males_limit, True), _mating),
    "Process": (_monogamy, _process),
    "a symbolic Process": (lambda: bg.paper.section4(sp.Symbol("alpha")), _process),
    "GaltonWatson": (lambda: bg.GaltonWatson(bg.Poisson("1/2")), _process),
    "an SMOP": (lambda: _monogamy().smop, _process),
    "an SMOP with a high root": (lambda: _high_roots().smop, _process),
    "a dual": (lambda: bg.GaltonWatson(bg.Poisson(2)).dual(), _process),
    "ExtinctionTime": (lambda: _monogamy().extinction_time(3), lambda time: [time.mean(12)]),
    "Chain": (lambda: _monogamy().chain(6), lambda c: [*c.cdf_bounds(i=2, n=3, digits=12)]),
    "Enclosure": (lambda: bg.enclose("3/8", digits=20), lambda value: [value]),
}


def _report():
    """Only the paper's claims, since a later release may check more."""
    report = bg.verify(bg.paper.section4("1/4"), i=3, n=1, M=4)
    return replace(report, checks=tuple(c for c in report.checks if c.claim.startswith("prop")))


_ALPHA, _I, _N = sp.symbols("alpha i n")
# Results that hold a model or our nodes. Each must print as a new one does.
PRINTED = {
    "a composition": lambda: _monogamy().fgfp.pgf(sp.Symbol("s"), n=40),
    "an SMOP's pgf": lambda: _monogamy().smop.pgf(sp.Symbol("s")),
    "a general bound": bg.bounds.proposition1,
    "a symbolic bound": lambda: bg.bounds.proposition1(bg.paper.section4(_ALPHA), i=_I, n=_N),
    "a bound": lambda: bg.bounds.proposition2(bg.paper.section4("1/4"), i=5),
    "a Report": _report,
    "a Check": lambda: bg.prove(_ALPHA * (1 - _ALPHA) <= sp.Rational(1, 4), {_ALPHA: (0, 1)}),
    "a Simulation": lambda: _monogamy().simulate(i=2, n=3, runs=10, seed=1),
}
