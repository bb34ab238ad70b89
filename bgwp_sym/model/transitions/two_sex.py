"""A brood and a mating function together: the step of a two-sex process, as mathematics.

It has the supports and the exact rows. `TwoSexTransition` adds what needs the engine.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from ...algebra.arithmetic.certified import ball
from ...algebra.arithmetic.signs import sign_of
from ...core.errors import NoClosedFormError
from ...core.limits import capped, spend
from ...core.precision import working_precision
from ...notation.latex import PaperPrinter
from ..broods.brood import Brood, Scalars
from ..laws.families import Law
from ..mating.capped import without_ceilings
from ..mating.mating_functions import Asexual, Fidelity, MatingFunction, Promiscuous, Tangent
from ..mating.user_mating import Mating
from . import sex_imbalance, smop
from .convolved_rows import brood_masses, convolution_steps, transition_rows
from .gaps import gaps
from .reach import Reach
from .supports import Kind, successors
from .transition import COUNTLESS, LONGEST_FOLLOWED, Facts, Transition

_SECONDS_A_CALL = 4e-7  # of a user's function, for each cell of a table of totals


class TwoSex(Transition):
    """What follows from a model with no computation. Other layers learn of ζ only from here.

    Unless `trusting`, nothing that a user only declared of the mating function is used.
    """

    _fields = ("brood", "mating", "trusting")
    brood: Brood
    mating: MatingFunction
    trusting: bool

    def __init__(self, brood: Brood, mating: MatingFunction, trusting: bool = True) -> None:
        self._set(brood=brood, mating=mating._recognised, trusting=trusting)

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) and self.wrapping == other.wrapping

    __hash__ = Transition.__hash__

    @property
    def wrapping(self) -> Any:
        """What tells two wrappings of a user's function apart, as it may have changed between."""
        return self._base._wrapping if isinstance(self._base, Mating) else None

    def _math(self, printer: PaperPrinter) -> list[str]:
        return [*self.brood._math(printer), *self.mating._math(printer)]

    def _pgf_lines(self, printer: PaperPrinter, name: str) -> list[str]:
        """The definition of the pgf of one brood's couples, under that name."""
        s, f, m = printer._print(printer.argument(self)), printer.letter("f"), printer.letter("m")
        return [rf"{name}({s}) = E[{s}^{{\zeta({f}, {m})}}]", *self._math(printer)]

    def with_mating(self, mating: MatingFunction, trusting: bool) -> "TwoSex":
        return TwoSex(self.brood, mating, trusting)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        """Those that the exact chain reads."""
        brood = self.brood if self.is_promiscuous else None
        return Facts(zero_absorbs=True, promiscuous_brood=brood)

    # The values of ζ.

    def couples(self, x: int, y: int) -> int:
        """ζ(x, y)."""
        return self.mating._couples(x, y)

    def couples_array(self, x: Any, y: Any) -> Any:
        """ζ on NumPy arrays that broadcast: of integers below 2**31, or both of Python integers.

        In int64, a value above 2**62 (only a user's function has one) is given as 2**62.
        """
        import numpy as np

        # Products of two counts would wrap round in 32 bits, which is the default on some systems.
        x, y = (np.asarray(counts, np.result_type(counts, np.int64)) for counts in (x, y))
        return self.mating._array(x, y)

    def saturation(self, top: int) -> tuple[int, int] | None:
        """(a, b) such that min(ζ, top) sees x only up to a and y only up to b."""
        return None if self.mating.free_symbols else self.mating._saturation(top)

    # Its form.

    @property
    def _base(self) -> MatingFunction:
        return without_ceilings(self.mating)[0]

    @property
    def has_ceiling(self) -> bool:
        """Whether ζ is `Capped`, at a number or at a symbol."""
        return self._base is not self.mating

    @property
    def capacity(self) -> int | None:
        """The least of the ceilings that are numbers."""
        return min((int(K) for K in without_ceilings(self.mating)[1] if K.is_Integer), default=None)

    @cached_property
    def uncapped(self) -> "TwoSex":
        """The same model with no ceiling."""
        return self.with_mating(self._base, self.trusting)

    @property
    def mates(self) -> int | None:
        """k, if ζ apart from a ceiling is min(x, ky) for a number k."""
        k = self.mates_formula
        return int(k) if k is not None and k.is_Integer else None

    @property
    def mates_formula(self) -> sp.Expr | None:
        """As `mates`, but k may be a symbol."""
        return self._base.k if isinstance(self._base, Fidelity) else None

    @property
    def one_male_suffices(self) -> bool:
        """Whether ζ apart from a ceiling is x min(1, y)."""
        return isinstance(self._base, Promiscuous)

    @property
    def is_promiscuous(self) -> bool:
        """Whether ζ is x min(1, y), with no ceiling."""
        return isinstance(self.mating, Promiscuous)

    @property
    def is_users(self) -> bool:
        """Whether ζ apart from a ceiling is a user's function."""
        return isinstance(self._base, Mating)

    @property
    def is_called_by_cell(self) -> bool:
        """Whether `couples_array` is as slow as a loop in Python."""
        return self._base._is_called_by_cell

    @property
    def never_falls(self) -> bool:
        """Whether it is proved, and not just declared, that ζ never falls as x or y rises."""
        return self._base._never_falls

    @property
    def needed_sexes(self) -> tuple[bool, bool]:
        """Whether it is known that no couple forms without females, and none without males."""
        females, males = self._base._needed_sexes
        return females or bool(self.couples_per_female), males

    # Its hypotheses.

    @property
    def declared(self) -> tuple[str, ...]:
        """What a user declared of the mating function, and could not be proved."""
        return self._base._on_trust if isinstance(self._base, Mating) else ()

    @property
    def _assumptions(self) -> tuple[str, ...]:
        return self.brood._assumptions + self.declared * self.trusting

    def on_proof_alone(self) -> "TwoSex":
        return self.with_mating(self.mating, trusting=not self.declared)

    @property
    def superadditive(self) -> bool:
        """Whether (A1) is known or trusted. A ceiling breaks it."""
        return self.trusting and not self.has_ceiling and bool(self.mating.a1)

    @property
    def monotone(self) -> bool:
        """Whether ζ never falls as x or y rises, so that P_z(T > n) rises with z."""
        return self.never_falls or self.uncapped.superadditive

    @cached_property
    def couples_per_female(self) -> int | None:
        """A constant c with ζ(x, y) ≤ cx."""
        if not self.trusting:
            return None
        if self.mating.a2:
            return 1
        bounds = self._base._linear_bounds(sp.S.One, sp.oo)
        return min((_whole_above(a) for a, b in bounds if b == 0), default=None)

    @property
    def whole_bound(self) -> tuple[int, int] | None:
        """Whole (a, b) with ζ ≤ ax + by, and with b = 0 if that can be."""
        if self.couples_per_female is not None:
            return self.couples_per_female, 0
        return self.tangent and (_whole_above(self.tangent[0]), _whole_above(self.tangent[1]))

    # Growth.

    @cached_property
    def linear_bounds(self) -> list[Tangent]:
        """Each known (a, b) with ζ ≤ ax + by everywhere, the closest at the mean brood first."""
        means = self.brood.females.mean, self.brood.males.mean
        return self._base._linear_bounds(*means) if self.trusting else []

    @property
    def tangent(self) -> Tangent | None:
        return next(iter(self.linear_bounds), None)

    def mean_of(self, bound: Tangent) -> sp.Expr:
        return weighted_mean(self.brood, bound)

    def limit_at_mean(self) -> sp.Expr:
        """lim ζ(zμ_f, zμ_m)/z, which is r only under (A1). It may raise `NoClosedFormError`."""
        return self.mating._limit(self.brood.females.mean, self.brood.males.mean)

    @cached_property
    def growth_rate(self) -> sp.Expr | None:
        """r = sup E_i[Z_1]/i, where (A1) makes it a known limit. Ask `uncapped` under a ceiling."""
        try:
            return self.limit_at_mean() if self.superadditive else None
        except NoClosedFormError:
            return None

    @cached_property
    def rate_bound(self) -> sp.Expr | None:
        """A finite bound on every E_i[Z_1]/i: r with no ceiling if known, else aμ_f + bμ_m."""
        bound = self.uncapped.growth_rate
        if bound is None and self.couples_per_female is not None:
            bound = self.couples_per_female * self.brood.females.mean
        elif bound is None and self.tangent is not None:
            bound = self.mean_of(self.tangent)
        return None if bound == sp.oo else bound

    @cached_property
    def dies_out_geometrically(self) -> bool:
        """Whether `rate_bound` is proved to be below 1."""
        return self.rate_bound is not None and sign_of(self.rate_bound - 1) == -1

    @cached_property
    def drift_constant(self) -> sp.Expr | None:
        """c > 0 with E_z[Z_1] ≤ z − c√z for all z. Then E_i[T] ≤ 2√i/c and E_i[T²] ≤ 4i/c²."""
        return None if self.mates is None else sex_imbalance.drift_constant(self.brood, self.mates)

    # One brood on its own.

    @cached_property
    def additive_law(self) -> Law | None:
        """The offspring law, if the couples form a one-sex process."""
        return smop.additive_law(self.brood, self.mating)

    @cached_property
    def closed_smop(self) -> Law | None:
        """The law of ζ(f, m), where a formula gives it."""
        if self.capacity is not None and not self.mating.free_symbols:
            out_of_reach = self.uncapped.most_couples(1, 1) <= self.capacity
            return self.uncapped.closed_smop if out_of_reach else None
        return smop.closed_smop(self.brood, self.mating)

    # What the supports allow.

    def most_after(self, z: Any) -> Any:
        """A bound on Z_1 from z or fewer, which rests on nothing that the user only declared."""
        base = self._base
        is_bounded = not base.free_symbols or (base.a2 and not base.a2.assumed)
        most = self._reach.most(z) if is_bounded and z != math.inf else math.inf
        return min(most, self.capacity or math.inf)

    def fewest_after(self, z: int) -> int:
        if not self.monotone or self.mating.free_symbols:
            return 0
        fewest = self._reach.fewest(z)
        return min(fewest, self.capacity or fewest)

    @cached_property
    def _reach(self) -> Reach:
        base = self._base
        if base.free_symbols:  # under (A2) ζ ≤ x, and whatever k is, min(x, ky) ≤ x min(1, y)
            base = Promiscuous() if self.needed_sexes[1] else Asexual()
        return _reach_of(TwoSex(self.brood, base))

    @property
    def _largest_followed(self) -> int:
        return 10**9 if self.is_users else COUNTLESS

    def _halving_time(self, z: int) -> int:
        if self.is_users or not self.brood._is_finite:
            return 0
        if (rate := self._reach.rate) < 1:
            return math.ceil(1 / (1 - rate))
        loses_a_couple = self.one_male_suffices or bool(self._base.free_symbols)
        return z if rate == 1 and loses_a_couple else 0

    def successors(self, states: Collection[int]) -> dict[int, set[int]]:
        cells, _ = self.listing_size(max(states))
        spend(_SECONDS_A_CALL * cells * self.is_called_by_cell)
        return successors(self._kinds(), self.couples_array, states)

    def _kinds(self) -> list[Kind]:
        return [*self.brood._kinds()]

    def listing_size(self, top: int) -> tuple[float, float]:
        brood = self.brood
        if not brood._is_finite:
            return math.inf, math.inf
        cells = math.prod(capped(top * law._support[1] + 1) for law in (brood.females, brood.males))
        return cells, cells * capped(top) * (capped(brood._cell_count()) + 10)

    def gaps(self, ks: Iterable[int]) -> set[int]:
        return gaps(self.brood, self.mating, ks)

    def possible_lifetime(self, i: int) -> int:
        """A generation that T reaches with positive probability."""
        n = 1
        if self.superadditive and not self.is_users and not self.free_symbols:
            while n < LONGEST_FOLLOWED and (i := int(min(self._reach.attained(i), i))):
                n += 1
        return n

    def barrier(self, i: int) -> float | None:
        """The least b ≥ i with P_b(Z_1 > b) = 0: infinite if there is none, None if unknown.

        It needs (A1), of the function under the ceiling if there is one.
        """
        if self.capacity is not None and i >= self.capacity:
            return i
        if not self.uncapped.superadditive or self.mating.free_symbols:
            return None
        found = self._reach.barrier(i)
        return found if found is None or self.capacity is None else min(found, self.capacity)

    # The exact rows.

    @property
    def counting_symbols(self) -> frozenset[sp.Symbol]:
        return self.mating.free_symbols

    def rows(self, couples: int, top: int, scalars: Scalars) -> Iterator[list[Any]]:
        return transition_rows(self.brood, self.mating, couples, top, scalars)

    def row(self, z: int, top: int, scalars: Scalars) -> list[Any]:
        return deque(self.rows(z, top, scalars), 1)[0] if z else [scalars.number(sp.S.One)]

    def exact_steps(self, couples: float, top: float) -> float:
        return convolution_steps(self.brood, self.mating, couples, top)

    def exact_factors(self, couples: int, top: int, scalars: Scalars) -> list[Any]:
        return brood_masses(self.brood, self.mating, couples, top, scalars)

    def factors_overstate(self, top: float) -> bool:
        """Where one brood can pass `top`, the products of its longest masses lie past the table."""
        return max(self.brood.females._support[1], self.brood.males._support[1]) > top


def weighted_mean(brood: Brood, bound: Tangent) -> sp.Expr:
    """aμ_f + bμ_m, where `bound` is (a, b)."""
    laws = brood.females, brood.males
    return sp.Add(*(a * law.mean for a, law in zip(bound, laws, strict=True) if a != 0))


def _whole_above(number: sp.Expr) -> int:
    with working_precision(64):
        return int(ball(number).upper().ceil().unique_fmpz())


@lru_cache(maxsize=256)
def _reach_of(system: TwoSex) -> Reach:
    return Reach(system.brood, system.mating)
