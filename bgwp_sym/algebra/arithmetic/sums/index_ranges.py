"""The value of a Sum or a Product over any range.

An infinite sum is a head, from `partial`, and a tail, from `tails`. The tail starts later and
later until its error is negligible. Each side of a two-sided sum must converge by itself. A product
is the exponential of a sum, once its factors are positive. See docs/theory/sums.md.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import sympy as sp
from flint import arb, fmpq

from ....core.errors import ModelError, TooLargeError, UndecidedError
from ....core.limits import require
from ....core.precision import current_bits
from ....notation.printing import brief
from ..balls import Balls
from ..binders import outermost
from ..expressions import Values, walk
from ..functions import Number, is_exact, is_whole, sharpened, to_rational
from ..rebuilding import replaced
from .elementary import NoValueError
from .expansions import NoRuleError, StartTooEarlyError, Validity
from .nested import written_out
from .partial import SHORT_RANGE, Partial, each_term, partial_sum, tolerance
from .tails import DivergesError, Tail, tail
from .terms import Terms, UndefinedTermError

_FIRST_START, _LOW_ORDER, _MOST_STARTS = 16, 4, 36
_MOST_SIGNED_FACTORS = 10_000
End = int | float


def value_of(node: sp.Sum | sp.Product, real: Balls, values: Values) -> Number:
    """As in SymPy, limits in reverse give the inverse of the terms strictly between them."""
    term, (index, *ends) = outermost(node)
    points = [sharpened(walk(end, real, values)) for end in ends]
    offset = next((point - point.floor() for point in points if is_exact(point)), fmpq(0))
    if offset != 0:  # the index steps by 1 from a fraction
        whole = sp.Dummy(index.name, integer=True)
        term, index = replaced(term, {index: whole + to_rational(offset)}), whole
    first, last = (_end(point - offset, index, ends) for point in points)
    if first == math.inf or last == -math.inf:
        raise ModelError(
            f"{index.name} runs from {brief(ends[0])} to {brief(ends[1])}. "
            "Write an infinite range upward, as (k, -oo, 0) or (k, 0, oo)."
        )
    reverse = last < first
    if reverse:
        first, last = last + 1, first - 1
    upward, downward = (Terms(term, index, real, values, sign) for sign in (1, -1))
    if isinstance(first, int):
        pieces = [(upward, first, last)]
    elif isinstance(last, int):
        pieces = [(downward, -last, -first)]
    else:
        pieces = [(upward, 0, last), (downward, 1, last)]
    if isinstance(node, sp.Sum):
        total = sum((_sum(*piece) for piece in pieces), fmpq(0))
        return -total if reverse else total
    total = fmpq(1)
    for piece in pieces:
        total *= _product(*piece)
    return real.power(total, fmpq(-1), node) if reverse else total


def _end(value: Number, index: sp.Symbol, ends: list[sp.Expr]) -> End:
    if is_whole(value):
        return int(value.p)
    if not is_exact(value) and (value == arb.pos_inf() or value == arb.neg_inf()):
        return float(value)
    raise ModelError(
        f"{index.name} runs from {brief(ends[0])} to {brief(ends[1])}, which is not a whole "
        "number of steps. Give whole numbers or oo."
    )


def _sum(terms: Terms, first: int, last: End) -> Number:
    if isinstance(last, int):
        return partial_sum(terms, first, last, arb(0)).value
    try:
        return _infinite_sum(terms, first)
    except DivergesError as reason:
        raise ModelError(
            f"the sum of {terms} over {terms.index.name} diverges: {reason}. Give it a finite "
            "range, or values at which it converges."
        ) from None


def _starts(first: int, period: int) -> Iterator[int]:
    """Starts to try for the tail. They double at first, and then grow ever faster."""
    start = max(first, _FIRST_START)
    for attempt in range(_MOST_STARTS):
        yield start + -start % period
        start <<= max(1, attempt - 14)


def _infinite_sum(terms: Terms, first: int) -> Number:
    head = partial_sum(terms, first, first + _FIRST_START - 1, arb(0))
    summed, far = first + _FIRST_START, terms.like(written_out(terms))
    start, found = first_bounded_tail(far, summed)
    head = head.plus(partial_sum(terms, summed, start - 1, head.size))
    summed, order = start, _LOW_ORDER
    if found.algebraic:
        bits = current_bits()
        order = min(bits // 5 + 4, bits // 12 + 30)
        require("The tail of a sum", "Ask for fewer digits.", seconds=order**4 * 2e-9)
    allowed = tolerance(_size(head, found))
    later = _starts(max(start, 8 * order * found.algebraic), len(far.classes))
    while not found.error <= allowed and (candidate := next(later, None)) is not None:
        with suppress(StartTooEarlyError):
            start, found = candidate, _tail(far, Validity(candidate, order))
    head = head.plus(partial_sum(terms, summed, start - 1, head.size))
    total = terms.real.settle(head.value + found.value)
    return total if found.error.is_zero() else total + arb(0, found.error)


def _size(head: Partial, found: Tail) -> arb:
    size = head.size + abs(arb(found.value).mid())
    return size if size > 0 else found.error


def _tail(terms: Terms, validity: Validity) -> Tail:
    terms.real.steps += 20 * terms.steps * validity.order
    return tail(terms, validity)


def first_bounded_tail(terms: Terms, first: int) -> tuple[int, Tail]:
    """The first start from which the tail is bounded, which also proves its terms defined."""
    cause = "no bound on its tail was found"
    for attempt, start in enumerate(_starts(first, len(terms.classes))):
        try:
            # Leading terms may cancel to a depth that only a higher order shows.
            return start, _tail(terms, Validity(start, _LOW_ORDER + attempt // 2 * 2))
        except StartTooEarlyError:
            continue
        except DivergesError:
            with suppress(TooLargeError):
                partial_sum(terms, first, start, arb(0))  # a pole is the first thing to mend
            raise
        except NoValueError:
            partial_sum(terms, first, start + len(terms.classes), arb(0))
            break
        except NoRuleError as error:
            cause = f"there is no rule for how {brief(error.args[0])} grows"
            break
    raise UndecidedError(
        f"the sum of {terms} over {terms.index.name} is not proved to converge: {cause}. "
        "Give it a finite range, or write its terms with powers, exp, log and factorials."
    )


def _product(terms: Terms, first: int, last: End) -> Number:
    """Factors one by one until the rest are positive, and then the sum of their logarithms."""
    logs = terms.like(sp.log(terms.expr, evaluate=False))
    total, count = fmpq(1), SHORT_RANGE if isinstance(last, int) else _FIRST_START
    while True:
        count = int(min(count, last - first + 1)) if isinstance(last, int) else count
        for factor in each_term(terms, first, count):
            total = terms.real.settle(total * factor)
        if (first := first + count) > last:
            return total
        try:
            return total * arb(_sum(logs, first, last)).exp()
        except UndefinedTermError as error:
            terms.at(error.position)
            if count <= _MOST_SIGNED_FACTORS:
                count = 2 * max(count, error.position - first + 1)
            elif isinstance(last, int):
                count = last - first + 1
            else:
                raise UndecidedError(
                    f"the product of {terms} is not proved to converge: its factors are not "
                    "positive in the end. Give it a finite range."
                ) from None
