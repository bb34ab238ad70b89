"""One generation of a population: all that the engine, exact chain, planner and simulation see.

A model is a Markov chain Z_0, Z_1, ... on the whole numbers, with P_zj = P(Z_1 = j | Z_0 = z).
`Transition` gives that step, and `Facts` what is proved of it. Whatever a model leaves out can
only cost time or an answer. Whatever it states is trusted: a false row or fact gives wrong numbers.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.arithmetic.signs import sign_of
from ...core.errors import HypothesisError, NoClosedFormError
from ...core.limits import capped
from ...core.precision import working_precision
from ..base import Model
from ..broods.brood import Brood, Scalars
from ..laws.families import Law
from .moment_bounds import Drift, MomentBounds

# Bounds on Z_n are followed step by step for this many generations.
LONGEST_FOLLOWED = 2000
# A larger upper bound is given as infinity, so that callers may take it as a float.
COUNTLESS = 10**60


class GrowthBounds(NamedTuple):
    """Bounds on moments of Z_1 for every z, which may be positive at z = 0. NaN is "not known"."""

    # (r, a) with E_z[Z_1] ≤ rz + a.
    mean: tuple[arb, ...] = (arb.nan(),) * 2
    # (u, v, w) with E_z[Z_1²] ≤ uz² + vz + w.
    square: tuple[arb, ...] = (arb.nan(),) * 3
    # p ≥ 2, and (m, b) with E_z[Z_1^p] ≤ (mz + b)^p.
    order: int = 2
    norm: tuple[arb, ...] = (arb.nan(),) * 2

    def serve_for(self, *, variance: bool) -> bool:
        """Whether they bound the mean of Z_n, or its variance too."""
        return all(x.is_finite() for x in (*self.mean, *self.norm, *self.square * variance))


class Facts:
    """What is proved of a step, or declared by the user. False and None mean "not known".

    Pass the facts by name, or subclass to work each out when it is first read. A model that is
    built from others names each fact that it keeps, so that it cannot inherit a false one. Where
    the step changes with the generation, a fact must hold in every generation.
    """

    # P_z(Z_1 ≥ j) never falls as z rises, for any j.
    monotone: bool = False
    # The step is monotone, and that from z + z′ is stochastically at least the sum of independent
    # steps from z and z′. (A1) gives this only if couples share no chance event: a common year,
    # common arrivals, crowding or a ceiling breaks it.
    independent_groups: bool = False
    # P_00 = 1.
    zero_absorbs: bool = False
    # P_z0 > 0 for every z.
    can_always_die: bool = False
    # K ≥ 1 with Z_1 ≤ K from every z.
    ceiling: int | None = None
    # A finite r with E_z[Z_1] ≤ rz for every z, 0 included.
    mean_bound: sp.Expr | None = None
    # (u, v) with E_z[Z_1²] ≤ uz² + vz for every z.
    square_bound: tuple[arb, arb] | None = None
    # (p, m) with p ≥ 2 and E_z[Z_1^p] ≤ (mz)^p for every z. The higher p, the sharper its use.
    power_bound: tuple[int, arb] | None = None
    # c > 0 with E_z[Z_1] ≤ z − c√z for every z.
    square_root_drift: sp.Expr | None = None
    # Bounds on E_z[Z_1^p], at any rate of growth. If one shows that a large population comes
    # down, it takes the place of a ceiling in the long run.
    moment_bounds: Sequence[MomentBounds] = ()
    # Every step that `Transition.successors` lists has a positive chance.
    exact_successors: bool = False
    # Z_1 is a sum of z independent draws from this law.
    one_sex_law: Law | None = None
    # Z_1 is the daughters of z of these broods if they have a son, and else 0.
    promiscuous_brood: Brood | None = None
    # Z_1 = 0 just when z of these broods have no daughter or, if the flag is set, no son.
    fails_without_a_sex: tuple[Brood, bool] | None = None

    def __init__(self, **proved: Any) -> None:
        if unknown := proved.keys() - Facts.__annotations__.keys():
            raise TypeError(f"no fact is named {min(unknown)}. See the attributes of Facts.")
        vars(self).update(proved)

    def has(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False and value != ()

    @cached_property
    def growth_bounds(self) -> GrowthBounds:
        """What the moments of Z_n need. A model with arrivals or crowding gives its own."""
        unknown, zero = arb.nan(), arb(0)
        with working_precision(256):
            rate = unknown if self.mean_bound is None else ball(self.mean_bound)
        square = self.square_bound or (unknown, unknown)
        order, norm = self.power_bound or (2, unknown)
        return GrowthBounds((rate, zero), (*square, zero), order, (norm, zero))

    @property
    def dies_out_geometrically(self) -> bool:
        """Whether `mean_bound` is proved to be below 1."""
        return self.mean_bound is not None and _is_below_one(self.mean_bound)

    @cached_property
    def falling_bounds(self) -> list[MomentBounds]:
        """Those of `moment_bounds` that have a drift above some size."""
        return [bounds for bounds in self.moment_bounds if bounds.comes_down]

    @property
    def comes_down(self) -> bool:
        return bool(self.falling_bounds)

    def drift(self, M: int) -> Drift | None:
        """The best that holds above M."""
        known = filter(None, (bounds.drift(M) for bounds in self.falling_bounds))
        return min(known, key=lambda drift: drift.kappa, default=None)


@lru_cache(maxsize=256)
def _is_below_one(rate: sp.Expr) -> bool:
    return sign_of(rate - 1) == -1


class Transition(Model):
    """The step from Z_n to Z_(n+1).

    To write one:

    1. Name in `_fields` everything that the step depends on. A transition is immutable, and work
       that is saved for one serves every equal one.
    2. Give `kernel`, the only hook that proved numbers need. The short way is to give `row` and
       return `kernel_of_rows(self, M, bits)`, which brings exact formulas too. `mixture` joins
       the kernels of other transitions.
    3. Set `facts`. With none, the law of T and of Z_n is found generation by generation. With a
       ceiling alone, or `moment_bounds` alone, so are the moments of T and its decay rate. Each
       method of the engine names the facts that it needs.
    4. Give `sample` for simulation.

    A step that changes with the generation gives `at` in place of `kernel`, `row` and `sample`.
    A model whose state is more than one number gives no kernel, but its own method in `shortcuts`
    and a plan for it in `forecast`. Every other hook has a default that claims nothing.
    """

    facts: Facts = Facts()
    # Whether the state is the adult females and males, of which Z is only a function.
    has_adults = False
    # For a refusal, what to do where the usual advice would not help.
    way_out = ""

    def __init__(self, *values: Any) -> None:
        self._set(**dict(zip(self._fields, values, strict=True)))

    # The step.

    def kernel(self, M: int, bits: float) -> Any:
        """An engine `Kernel`: lower bounds on P_zj, of which a row lacks about 2^−bits."""
        raise HypothesisError(
            "this needs a model whose state is one number, with the same step in every generation. "
            "Use cdf."
        )

    def row(self, z: int, top: int, scalars: Scalars) -> list[Any]:
        """The law of min(Z_1, top) from z ≥ 0, in the numbers that `scalars` makes.

        Those are balls for a kernel, and exact for a formula. A short list ends in zeros.
        """
        raise NoClosedFormError("this model has no exact formulas. Use its proved numbers.")

    def sample(self, couples: Any, generator: Any) -> Any:
        """An independent Z_1 for each entry of an int64 array, from a NumPy generator."""
        raise HypothesisError("this model cannot be simulated. Use its proved numbers.")

    def couples_in(self, states: Any) -> Any:
        """Z for each run. A state that is more than Z is a row of the array that `sample` takes."""
        return states

    def at(self, generation: int) -> "Transition":
        """The step from Z_generation. If that ever differs, none of the steps may be `self`."""
        return self

    @property
    def varies(self) -> bool:
        """Whether the step depends on the generation. It is no fact, so it cannot be forgotten."""
        return self.at(0) is not self

    # What the supports allow. These hold in every generation.

    def most_after(self, z: Any) -> Any:
        """A bound on Z_1 from z or fewer, which never falls as z rises. Either may be infinite."""
        return self.facts.ceiling or math.inf

    def fewest_after(self, z: int) -> int:
        """A bound below on Z_1 from z or more, which never falls as z rises."""
        return 0

    def successors(self, states: Collection[int]) -> dict[int, set[int]]:
        """For each of these states z ≥ 1, every j with P_zj > 0, and perhaps more."""
        raise NotImplementedError

    def listing_size(self, top: int) -> tuple[float, float]:
        """The cells and the steps that `successors` takes for 1..top. Infinite if it cannot."""
        return math.inf, math.inf

    def gaps(self, ks: Iterable[int]) -> set[int]:
        """Those k that are shown to be no value of Z_1 from any state."""
        return set()

    def barrier(self, i: int) -> float | None:
        """The least b ≥ i that no state up to b can pass, if the population can rise to it.

        It is infinite if there is no such b, and None if nothing is known.
        """
        return None

    def possible_lifetime(self, i: int) -> int:
        """A generation that the time to reach 0 from i ≥ 1 attains with positive probability."""
        return 1

    # What one model knows for itself. Here the start is i ≥ 1, and only 0 ends the process.

    def shortcuts(self) -> Mapping[str, Any]:
        """Methods of its own, by name, as in the engine's catalogue. They are trusted as those."""
        return {}

    def certain_outcome(self, i: int) -> int | None:
        """P_i(T < ∞), where a theorem of this model makes it 0 or 1."""
        return None

    def decay_rate(self, i: int) -> sp.Expr | None:
        """lim P_i(T > n)^(1/n), where a theorem of this model gives it."""
        return None

    def chance_of_falling(self, M: int, threshold: int) -> arb:
        """A bound on ever having `threshold` couples or fewer, from any state above M."""
        return arb(1)

    def capped(self, ceiling: int) -> "Transition | None":
        """The step min(Z_1, ceiling), where the model has a faster form of it than the engine."""
        return None

    def tilted_kernel(self, bits: float) -> Any:
        """Under a ceiling, a `Kernel` of P_zj θ^(j − z) that holds the rare paths to 0, or None."""
        return None

    # For the exact chain. Only `rows` bears on a result.

    def rows(self, couples: int, top: int, scalars: Scalars) -> Iterator[list[Any]]:
        """`row` for z = 1, ..., `couples`, each of full length."""
        zero = scalars.number(sp.S.Zero)
        for z in range(1, couples + 1):
            row = self.row(z, top, scalars)
            yield row + [zero] * (top + 1 - len(row))

    def exact_steps(self, couples: float, top: float) -> float:
        """About how many products `rows` takes: infinite if it could never end."""
        return capped(couples) * capped(top)

    def exact_factors(self, couples: int, top: int, scalars: Scalars) -> list[Any]:
        """Masses such that an entry of row z is about as long as a product of z of them."""
        return self.at(0).row(1, top, scalars)

    def factors_overstate(self, top: float) -> bool:
        """Whether the entries may be far shorter than that, so that rows are worth measuring."""
        return False

    @property
    def counting_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters that decide which states follow, so that no formula can hold them."""
        return frozenset()

    # For planning and for messages. No result rests on these.

    def forecast(self) -> Any:
        """A planning `Forecast`. With None, the planner measures a few rows of the kernel."""
        return None

    def why_not(self, fact: str) -> str:
        """For a refusal, why the attribute of `facts` with this name is not known."""
        return "that is not known of this model"

    # What the user declared.

    @property
    def declared(self) -> tuple[str, ...]:
        """What `facts` takes on the user's word."""
        return ()

    def on_proof_alone(self) -> "Transition":
        """The same step, with no fact that rests on `declared`."""
        return self

    # What follows from `most_after` and `fewest_after`.

    def most_couples(self, i: float, n: int) -> float:
        """A bound on Z_n from i or fewer, which may be infinite."""
        most = i if n == 0 else self.most_after(i) if n == 1 else _upper_bounds(self, i).at(n)
        return most if most < COUNTLESS else math.inf

    def fewest_couples(self, i: int, n: int) -> int:
        """A bound below on Z_n from i or more. These bounds only rise or only fall with n."""
        if n == 0:
            return i
        fewest = self.fewest_after(i)
        rising = fewest >= i
        for _ in range(min(n - 1, LONGEST_FOLLOWED)):
            if rising and fewest > self._largest_followed:
                break
            fewest, before = self.fewest_after(fewest), fewest
            if fewest == before:
                return fewest
        return fewest if rising or n - 1 <= LONGEST_FOLLOWED else 0

    def never_dies_out(self, i: int) -> bool:
        """Whether the supports keep Z above 0 for ever."""
        return i > 0 and (self.fewest_couples(i, 1) >= i or self.fewest_couples(i, COUNTLESS) > 0)

    def peak(self, i: float, n: float) -> float:
        """A bound on Z_0, ..., Z_n. The bounds on each only rise or only fall."""
        return max(self.most_couples(i, k) for k in (0, int(min(n, LONGEST_FOLLOWED + 1))))

    def last_generation(self, i: float) -> float:
        """A generation by which Z is sure to have been 0, or infinity."""
        return math.inf if self.most_after(i) >= i > 0 else _upper_bounds(self, i).end

    @property
    def _largest_followed(self) -> int:
        """No larger state is given to `fewest_after`, unless it is the start."""
        return COUNTLESS

    def _halving_time(self, z: int) -> int:
        """If each step from 1..z is sure to lose a couple, steps that are sure to halve Z, or 0."""
        return 0


class _UpperBounds:
    """On Z_0, Z_1, ...: step by step until they settle, and then by a rule."""

    def __init__(self, transition: Transition, i: Any) -> None:
        most: list[Any] = [i, transition.most_after(i)]
        falls = most[1] < i
        steps = min(LONGEST_FOLLOWED, 10**7 // (1 if i == math.inf else i.bit_length() + 1))
        while len(most) <= steps and most[-1] != most[-2] and (falls or most[-1] < COUNTLESS):
            most.append(transition.most_after(most[-1]))
        self._most = most
        stays_below = falls or most[-1] == most[-2]
        self._later: Any = most[-1] if stays_below else transition.most_after(math.inf)
        self.end: float = most.index(0) if 0 in most else math.inf
        still_falls = falls and 0 < most[-1] < most[-2]
        self._halving = transition._halving_time(most[-1]) if still_falls else 0
        if self._halving:
            self.end = len(most) - 1 + min(most[-1], self._halving * most[-1].bit_length())

    def at(self, n: int) -> Any:
        beyond = n - len(self._most) + 1
        if beyond <= 0:
            return self._most[n]
        if not self._halving:
            return self._later
        halvings = min(beyond // self._halving, self._later.bit_length())
        return max(0, min(self._later - beyond, self._later >> halvings))


_upper_bounds = lru_cache(maxsize=256)(_UpperBounds)
