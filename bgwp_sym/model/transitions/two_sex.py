"""A brood and a mating function together: the one face that models show to the layers above."""

import math
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from ...algebra.arithmetic.signs import sign_of
from ...core.errors import NoClosedFormError
from ..base import Model
from ..broods.brood import Brood
from ..laws.families import Law
from ..mating.capped import without_ceilings
from ..mating.mating_functions import Fidelity, Harmonic, MatingFunction, Promiscuous
from ..mating.user_mating import Mating
from . import sex_imbalance, smop
from .reach import Reach

_LONGEST_FORECAST = 2000
# A larger upper bound is given as infinity, so that callers may take it as a float.
_COUNTLESS = 10**60


class TwoSex(Model):
    """What follows from a model with no computation. Other layers learn of ζ only from here.

    Unless `trusting`, nothing that a user only declared of the mating function is used.
    """

    _fields = ("brood", "mating", "trusting")
    brood: Brood
    mating: MatingFunction
    trusting: bool

    def __init__(self, brood: Brood, mating: MatingFunction, trusting: bool = True) -> None:
        self._set(brood=brood, mating=mating, trusting=trusting)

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
        return TwoSex(self.brood, self._base, self.trusting)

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

    # Its hypotheses.

    @property
    def declared(self) -> tuple[str, ...]:
        """What a user declared of the mating function, and could not be proved."""
        return self._base._on_trust if isinstance(self._base, Mating) else ()

    @property
    def _assumptions(self) -> tuple[str, ...]:
        return self.brood._assumptions + self.declared * self.trusting

    def on_proof_alone(self) -> "TwoSex":
        return TwoSex(self.brood, self.mating, trusting=not self.declared)

    @property
    def superadditive(self) -> bool:
        """Whether (A1) is known or trusted. A ceiling breaks it."""
        return self.trusting and not self.has_ceiling and bool(self.mating.a1)

    @property
    def monotone(self) -> bool:
        """Whether ζ never falls as x or y rises, so that P_z(T > n) rises with z."""
        return not self.is_users or self.uncapped.superadditive

    @property
    def couples_per_female(self) -> int | None:
        """A constant c with ζ(x, y) ≤ cx."""
        if not self.trusting:
            return None
        return 1 if self.mating.a2 else 2 if isinstance(self._base, Harmonic) else None

    # Growth.

    @cached_property
    def tangent(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(a, b) with ζ ≤ ax + by everywhere, as close as can be at the mean brood."""
        if self.is_users and self.couples_per_female is None:
            return None
        return self.mating._tangent(self.brood.females.mean, self.brood.males.mean)

    def limit_at_mean(self) -> sp.Expr:
        """lim ζ(zμ_f, zμ_m)/z, which is r only under (A1). It may raise `NoClosedFormError`."""
        return self.mating._limit(self.brood.females.mean, self.brood.males.mean)

    @cached_property
    def growth_rate(self) -> sp.Expr | None:
        """r = sup r_i, where (A1) makes it a known limit. Under a ceiling, ask `uncapped`."""
        try:
            return self.limit_at_mean() if self.superadditive else None
        except NoClosedFormError:
            return None

    @cached_property
    def rate_bound(self) -> sp.Expr | None:
        """A finite bound on every r_i: r with no ceiling if it is known, else one from ζ ≤ cx."""
        bound = self.uncapped.growth_rate
        if bound is None and self.couples_per_female is not None:
            bound = self.couples_per_female * self.brood.females.mean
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

    def most_couples(self, i: int, n: int) -> float:
        """An upper bound on Z_n, which takes nothing on trust and may be infinite."""
        most = i if n == 0 else _most_after(self, i) if n == 1 else _forecast(self, i).at(n)
        return most if most < _COUNTLESS else math.inf

    def fewest_couples(self, i: int, n: int) -> int:
        """A lower bound on Z_n."""
        if n == 0:
            return i
        fewest = _fewest_after(self, i)
        rising = fewest >= i
        for _ in range(min(n - 1, _LONGEST_FORECAST)):
            if rising and fewest > (10**9 if self.is_users else _COUNTLESS):
                break
            fewest, before = _fewest_after(self, fewest), fewest
            if fewest == before:
                return fewest
        return fewest if rising or n - 1 <= _LONGEST_FORECAST else 0

    def possible_lifetime(self, i: int) -> int:
        """A generation that T reaches with positive probability."""
        n = 1
        if self.superadditive and not self.is_users and not self.free_symbols:
            reach = _reach(self.brood, self._base)
            while n < _LONGEST_FORECAST and (i := int(min(reach.attained(i), i))):
                n += 1
        return n

    def never_dies_out(self, i: int) -> bool:
        """Whether the supports keep Z above 0 for ever."""
        return self.fewest_couples(i, 1) >= i > 0 or self.fewest_couples(i, _COUNTLESS) > 0

    def peak(self, i: int, n: float) -> float:
        """A bound on Z_0, ..., Z_n. The bounds only rise or only fall."""
        return max(self.most_couples(i, k) for k in (0, int(min(n, _LONGEST_FORECAST + 1))))

    def last_generation(self, i: int) -> float:
        """An upper bound on T, or infinity."""
        return math.inf if _most_after(self, i) >= i > 0 else _forecast(self, i).end

    def barrier(self, i: int) -> float | None:
        """The least b ≥ i with P_b(Z_1 > b) = 0: infinite if there is none, None if unknown.

        It needs (A1), of the function under the ceiling if there is one.
        """
        if self.capacity is not None and i >= self.capacity:
            return i
        if not self.uncapped.superadditive or self.mating.free_symbols:
            return None
        found = _reach(self.brood, self._base).barrier(i)
        return found if found is None or self.capacity is None else min(found, self.capacity)


@lru_cache(maxsize=256)
def _reach(brood: Brood, mating: MatingFunction) -> Reach:
    return Reach(brood, mating)


def _most_after(system: TwoSex, couples: Any) -> Any:
    base = system._base
    if base.free_symbols:  # whatever k is, min(x, ky) ≤ x min(1, y)
        base = Promiscuous()
    most = math.inf if couples == math.inf else _reach(system.brood, base).most(couples)
    return min(most, system.capacity or math.inf)


def _fewest_after(system: TwoSex, couples: int) -> int:
    if not system.monotone or system.mating.free_symbols:
        return 0
    fewest = _reach(system.brood, system._base).fewest(couples)
    return min(fewest, system.capacity or fewest)


class _Forecast:
    """Upper bounds on Z_0, Z_1, ..., step by step until they settle, and then by a rule."""

    def __init__(self, system: TwoSex, i: int) -> None:
        most: list[Any] = [i, _most_after(system, i)]
        falls = most[1] < i
        steps = min(_LONGEST_FORECAST, 10**7 // (i.bit_length() + 1))
        while len(most) <= steps and most[-1] != most[-2] and (falls or most[-1] < _COUNTLESS):
            most.append(_most_after(system, most[-1]))
        self._most, self._halving = most, 0
        stays_below = falls or most[-1] == most[-2]
        self._later: Any = most[-1] if stays_below else system.capacity or math.inf
        self.end: float = most.index(0) if 0 in most else math.inf
        if falls and 0 < most[-1] < most[-2] and not system.is_users and system.brood._is_finite:
            base = Promiscuous() if system._base.free_symbols else system._base
            rate = _reach(system.brood, base).rate
            if rate < 1 or (isinstance(base, Promiscuous) and rate == 1):
                # Each generation loses a couple, and half are gone after 1/(1 − rate).
                self._halving = math.ceil(1 / (1 - rate)) if rate < 1 else most[-1]
                self.end = len(most) - 1 + min(most[-1], self._halving * most[-1].bit_length())

    def at(self, n: int) -> Any:
        beyond = n - len(self._most) + 1
        if beyond <= 0:
            return self._most[n]
        if not self._halving:
            return self._later
        halvings = min(beyond // self._halving, self._later.bit_length())
        return max(0, min(self._later - beyond, self._later >> halvings))


_forecast = lru_cache(maxsize=256)(_Forecast)
