"""A law or a brood that each couple draws afresh from several."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from ...algebra.arithmetic.certified import rough
from ...algebra.arithmetic.forms import tidy
from ...algebra.arithmetic.signs import sign_of, vanishes
from ...algebra.inputs import is_sequence, probability
from ...core.errors import ModelError
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ...notation.statements import as_one
from ..base import Model
from ..laws.families import Constant, Finite, Law, table_assumptions
from ..laws.law import LONGEST_TABLE
from ..laws.other_libraries import as_law
from ..laws.pgf_laws import thinned
from .brood import Brood, Cells, Joint, Litter, Scalars

_MOST_CELLS = 2000
_NOBODY, NO_YOUNG = Constant(0), Joint({(0, 0): 1})
Weighted = tuple[tuple[Any, sp.Expr], ...]


class Mixture(Model):
    """A law or a brood, from a dict of such parts and their chances. `0` stands for no young.

    Each couple draws its part afresh, on its own. For a draw that all couples share, use
    `RandomEnvironment`.

    >>> from bgwp_sym import Poisson
    >>> nests = Mixture({0: "10%", Litter(Poisson(3)): "90%"})
    >>> nests.surviving("1/2")
    Mixture({0: 1/10, Litter(Poisson(3/2), female=1/2): 9/10})
    >>> nests.females.mean, Mixture({0: "1/2", Poisson(2): "1/2"}).variance
    (27/20, 2)
    """

    _fields = ("_weighted",)
    _weighted: Weighted

    def __new__(cls, parts: Mapping[Any, Any]) -> Any:
        """A mixture of litters is a litter, and one of tables a table, with all their methods."""
        if not isinstance(parts, Mapping) or not parts:
            raise ModelError(
                f"Mixture is given {brief(parts)}. Give a dict of laws or broods and their "
                "chances, as in {0: '10%', brood: '90%'}."
            )
        mixture = mixed(parts.items())
        if len(parts) == 1 and not vanishes((weight := _weight(*parts, *parts.values())) - 1):
            raise ModelError(
                f"the Mixture has one part, whose weight is {brief(weight)} and not 1. Give the "
                f"rest too, as in {{0: {brief(1 - weight)}, ...}}."
            )
        return mixture

    def __init__(self, parts: Mapping[Any, Any]) -> None:
        """`__new__` has done all the work."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Mixture, (dict(self._weighted),)

    def _rebuilt(self, *fields: Any) -> Any:
        return mixed(fields[0])

    def __repr__(self) -> str:
        parts = (f"{_name(part)}: {brief(weight)}" for part, weight in self._weighted)
        return f"Mixture({{{', '.join(parts)}}})"

    def _distributed(self, printer: PaperPrinter, *counts: str) -> str:
        def law(part: Any) -> str:
            is_empty = part in (_NOBODY, NO_YOUNG)
            return " = ".join([*counts, "0"]) if is_empty else part._distributed(printer, *counts)

        return r";\quad ".join(
            rf"\text{{with probability }} {printer._print(weight)}\colon\ {as_one([law(part)])}"
            for part, weight in self._weighted
        )

    @cached_property
    def _assumptions(self) -> tuple[str, ...]:
        inherited = (claim for part, _ in self._weighted for claim in part._assumptions)
        return tuple(dict.fromkeys((*inherited, *table_assumptions(self._weighted))))

    @cached_property
    def _pgf(self) -> sp.Expr:
        return sp.Add(*(weight * part._pgf for part, weight in self._weighted))

    @property
    def _breeding(self) -> Weighted:
        """The parts other than 0."""
        return tuple(x for x in self._weighted if x[0] not in (_NOBODY, NO_YOUNG))


class _MixedLaw(Mixture, Law):
    @cached_property
    def _support(self) -> tuple[int, float]:
        lows, highs = zip(*(law._support for law, _ in self._weighted), strict=True)
        return min(lows), max(highs)

    @property
    def _tail_laws(self) -> tuple[Law, ...]:
        return tuple(tail for law, _ in self._weighted for tail in law._tail_laws)

    def _mass_formula(self, k: sp.Expr) -> sp.Expr:
        return sp.Add(*(weight * law.pmf(k) for law, weight in self._weighted))

    _mass = _mass_formula

    def _masses(self, how_many: int) -> list[sp.Expr]:
        each = ((enumerate(law._masses(how_many)), weight) for law, weight in self._weighted)
        masses = _added_up(each)
        return [masses.get(k, sp.S.Zero) for k in range(int(min(how_many, self._support[1] + 1)))]

    @property
    def _linear_fractional(self) -> tuple[sp.Expr, sp.Expr] | None:
        """More mass at 0 keeps a law in that family."""
        (law, weight), *others = self._breeding
        if others or law._linear_fractional is None:
            return super()._linear_fractional
        b, c = law._linear_fractional
        return weight * b, c

    def _thinned(self, p: sp.Expr) -> Law:
        return mixed((thinned(law, p) if law != _NOBODY else law, w) for law, w in self._weighted)


class _MixedFinite(_MixedLaw, Finite):
    pass


class _MixedBrood(Mixture, Brood):
    def _surviving(self, females: sp.Expr, males: sp.Expr) -> Any:
        return mixed((brood._after_deaths(females, males), w) for brood, w in self._weighted)

    _after_deaths = _surviving

    @property
    def _before_deaths(self) -> tuple[Brood, tuple[sp.Expr, ...]]:
        chances, *others = {brood._before_deaths[1] for brood, _ in self._breeding}
        if others:
            return super()._before_deaths
        return mixed((brood._before_deaths[0], w) for brood, w in self._weighted), chances


class _MixedLitter(_MixedBrood, Litter):  # type: ignore[misc]
    pass


class _MixedJoint(_MixedBrood, Joint):
    pass


class UnlikeBroods(_MixedBrood):
    """A mixture that is neither one litter nor a short table."""

    def _clipped(self, most_females: int, most_males: int, scalars: Scalars) -> Cells:
        cells: Cells = defaultdict(int)
        for brood, weight in self._weighted:
            chance = scalars.number(weight)
            for kind, mass in brood._clipped(most_females, most_males, scalars).items():
                cells[kind] += chance * mass
        return dict(cells)

    def _extremes(self) -> list[tuple[float, float]]:
        return [point for brood, _ in self._weighted for point in brood._extremes()]


def breeders(brood: Brood) -> tuple[Law, Brood]:
    """A law that is 1 if a couple breeds at all and else 0, and its brood if it does.

    The law keeps both weights, so that their sum is checked when symbols get values.
    """
    if isinstance(brood, Mixture) and len(brood._breeding) == 1:
        ((breeding, _),) = brood._breeding
        return mixed((int(part is breeding), w) for part, w in brood._weighted), breeding
    return Constant(1), brood


def checked_weights(given: Iterable[tuple[Any, Any]], kind: str) -> list[sp.Expr]:
    """The weight of each key, where they are probabilities that can sum to 1."""
    weights = [_weight(key, weight) for key, weight in given]
    excess = sp.Add(*weights) - 1
    if not vanishes(excess) and sign_of(sp.expand(excess)) in (-1, 1):
        total = f"{rough(excess + 1):.15g}" if excess.is_Rational else "1"
        raise ModelError(
            f"the weights of the {kind}s sum to {brief(excess + 1) if total == '1' else total}, "
            f"not 1. Give the chance of each {kind}, such as '1/3', and name each once: a dict "
            "keeps only one of two equal keys."
        )
    return weights


def _weight(key: Any, weight: Any) -> sp.Expr:
    """A key is slow to print, so it is named only in an error."""
    try:
        return probability(weight, "the weight")
    except ModelError:
        return probability(weight, f"the weight of {brief(key)}")


def _name(part: Model) -> str:
    if isinstance(part, Constant):
        return brief(part.k)
    return "0" if part == NO_YOUNG else repr(part)


def mixed(given: Iterable[tuple[Any, Any]]) -> Any:
    weighted = _checked(given)
    if len(weighted) == 1:
        return weighted[0][0]
    return _of_laws(weighted) if isinstance(weighted[0][0], Law) else _of_broods(weighted)


def _checked(given: Iterable[tuple[Any, Any]]) -> Weighted:
    """Each part once, in a fixed order, without those that have no chance."""
    keys, chances = zip(*given, strict=True)
    parts = [*map(_as_part, keys)]
    if broods := [part for part in parts if isinstance(part, Brood)]:
        parts = [NO_YOUNG if part == _NOBODY else part for part in parts]
        if laws := [part for part in parts if isinstance(part, Law)]:
            raise ModelError(
                f"the Mixture has the brood {brief(broods[0])} and the law {brief(laws[0])}. Give "
                f"laws only or broods only: Litter({brief(laws[0])}) is a brood."
            )
    weights: dict[Any, sp.Expr] = defaultdict(int)
    named = zip(keys, chances, strict=True)
    for part, weight in zip(parts, checked_weights(named, "part"), strict=True):
        weights[part] += weight
    order = sorted(weights, key=lambda part: (_name(part), sp.default_sort_key(part._pgf)))
    return tuple((part, weights[part]) for part in order if weights[part] != 0)


def _as_part(key: Any) -> Law | Brood:
    if is_sequence(key):
        key = Joint({key: 1})
    part = key if isinstance(key, Brood) else as_law(key, "a part of the Mixture")
    laws = (part.females, part.males) if isinstance(part, Brood) else (part,)
    if part.free_symbols or any(law._support[1] for law in laws):
        return part
    return NO_YOUNG if isinstance(part, Brood) else _NOBODY


def _made(kind: type[Mixture], weighted: Weighted) -> Any:
    mixture = object.__new__(kind)
    mixture._set(_weighted=weighted)
    return mixture


def _added_up(tables: Iterable[tuple[Iterable[tuple[Any, Any]], sp.Expr]]) -> dict[Any, sp.Expr]:
    terms = defaultdict(list)
    for table, weight in tables:
        for outcome, mass in table:
            terms[outcome].append(weight * mass)
    return {outcome: sp.Add(*products) for outcome, products in terms.items()}


def _short_table(law: Law) -> Iterable[tuple[int, sp.Expr]] | None:
    low, high = law._support
    if low == high:
        return [(low, sp.S.One)]
    return law._table if isinstance(law, Finite) or high <= LONGEST_TABLE else None


def _of_laws(weighted: Weighted) -> Law:
    is_finite = all(law._support[1] < math.inf for law, _ in weighted)
    tables = [(_short_table(law), weight) for law, weight in weighted] if is_finite else []
    known = [(table, weight) for table, weight in tables if table is not None]
    if len(known) < len(weighted):
        return _made(_MixedLaw, weighted)
    law: Finite = _made(_MixedFinite, weighted)
    law._set(_table=tuple(sorted(x for x in _added_up(known).items() if x[1] != 0)))
    return law


class _Formulas:
    """The `Scalars` that are SymPy formulas."""

    def number(self, value: sp.Expr) -> sp.Expr:
        return value

    def masses(self, law: Law, how_many: int) -> list[sp.Expr]:
        return law._masses(how_many)


def _of_broods(weighted: Weighted) -> Brood:
    broods = [brood for brood, _ in weighted if brood != NO_YOUNG]
    mixture: Brood
    if all(isinstance(brood, Litter) and brood.female == broods[0].female for brood in broods):
        sizes = ((0 if brood == NO_YOUNG else brood.size, w) for brood, w in weighted)
        mixture = _made(_MixedLitter, weighted)
        mixture._set(size=mixed(sizes), female=broods[0].female)
    elif all(isinstance(brood, Joint) or brood._cell_count() <= _MOST_CELLS for brood in broods):
        cells = _added_up((_cells(brood), weight) for brood, weight in weighted)
        mixture = _made(_MixedJoint, weighted)
        mixture._set(_table=tuple(sorted(x for x in cells.items() if x[1] != 0)))
    else:
        mixture = _made(UnlikeBroods, weighted)
    females = mixed((brood.females, weight) for brood, weight in weighted)
    mixture._set(females=females, males=mixed((brood.males, w) for brood, w in weighted))
    return mixture


def _cells(brood: Brood) -> Iterable[tuple[tuple[int, int], sp.Expr]]:
    if isinstance(brood, Joint):
        return brood._table
    f, m = (int(law._support[1]) + 1 for law in (brood.females, brood.males))
    return ((kind, tidy(sp.S(p))) for kind, p in brood._clipped(f, m, _Formulas()).items())
