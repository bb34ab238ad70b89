"""What `lambdify` calls in place of a node: Arb, at whatever precision the result needs."""

import math
import warnings
from itertools import count
from typing import Any

import sympy as sp
from flint import arb, fmpq
from mpmath import mp, mpc, mpf

from ..algebra.arithmetic.certified import ball
from ..algebra.evaluation import midpoint
from ..core.errors import ModelError, TooLargeError
from ..core.precision import working_precision

# Generated code is text, so it can name a node only by a number.
_NUMBERS: dict[sp.Expr, int] = {}
_NODES: dict[int, Any] = {}
_counter = count()
# The accuracies to fall back on, with a warning, where a costly node cannot fill a float.
_FEWER_BITS = 27, 17


class Lambdified:
    """A node with `inputs` and `ball_at`, which generated code evaluates by this module."""

    # A costly node scales its error to its own size. So if twice the precision cannot tell it from
    # 0, that is its value as a float.
    is_costly = False

    def _call(self: Any, printer: Any, function: str) -> str:
        number = _NUMBERS.setdefault(self, next(_counter))
        _NODES[number] = self
        arguments = ", ".join([str(number), *map(printer._print, self.inputs)])
        return f"{printer._module_format(f'{__name__}.{function}')}({arguments})"

    def _numpycode(self, printer: Any) -> str:
        return self._call(printer, "node_in_numpy")

    def _mpmathcode(self, printer: Any) -> str:
        return self._call(printer, "node_in_mpmath")

    def _pythoncode(self, printer: Any) -> str:
        return self._call(printer, "node_in_floats")

    _lambdacode = _pythoncode
    _sympycode = _mpmathcode


class ComplexRootOf(Lambdified, sp.CRootOf):
    """A real `CRootOf` that `lambdify` accepts. With SymPy's name, it has SymPy's hash too."""

    inputs = ()
    __hash__ = sp.CRootOf.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.CRootOf) and self.args == other.args

    def ball_at(self, numbers: Any) -> arb:
        return ball(self)


def _fraction(value: mpf) -> fmpq:
    negative, mantissa, exponent, _ = value._mpf_
    return fmpq(int(-mantissa if negative else mantissa)) * fmpq(2) ** int(exponent)


def _value(node: Any, inputs: Any, bits: int) -> mpf | mpc:
    """NaN where the node has no finite value, as for NumPy's own functions."""
    numbers = [mp.convert(x) for x in inputs]
    if not all(mp.isfinite(x) and (x == 0 or abs(mp.mag(x)) < 100_000) for x in numbers):
        return mp.nan
    if any(x.imag for x in numbers):
        with working_precision(2 * bits):
            estimate = node.estimate_at([x if x.imag else x.real for x in numbers])
        if estimate is None:
            raise ModelError(f"{node} is evaluated only at real values. Give it those.")
        return estimate
    fractions = [_fraction(x.real) for x in numbers]
    fewer = [each for each in _FEWER_BITS if each < bits and node.is_costly]
    for wanted in (bits, *fewer):
        try:
            value = _to_accuracy(node, fractions, wanted)
        except TooLargeError:
            if wanted == min((bits, *fewer)):
                raise
        except ModelError as refusal:
            pairs = zip(node.inputs, numbers, strict=True)
            at = ", ".join(f"{x} = {mp.nstr(v.real, 6)}" for x, v in pairs if x.free_symbols)
            raise ModelError(f"{node} has no value{f' at {at}' * bool(at)}: {refusal}") from None
        else:
            break
    if wanted < bits:
        message = f"{node} is right to only {int(wanted * 0.3)} digits, as more are out of reach."
        warnings.warn(message, stacklevel=2)
    return value


def _to_accuracy(node: Any, fractions: list[fmpq], bits: int) -> mpf:
    for doubling in range(2 if node.is_costly else 5):
        with working_precision((bits + 32) << doubling):
            value = arb(node.ball_at(fractions))
            if value.is_finite() and value.rel_accuracy_bits() > bits:
                return midpoint(value)
        if doubling and not value.is_finite():
            break
    is_zero = value.is_finite() if node.is_costly else abs(value) < arb((1, -8 * bits))
    return mp.zero if is_zero else mp.nan


def node_in_mpmath(number: int, *inputs: Any) -> mpf | mpc:
    return +_value(_NODES[number], inputs, mp.prec)


def node_in_floats(number: int, *inputs: Any) -> float | complex:
    value = _value(_NODES[number], inputs, 53)
    if value.imag:
        return complex(value)
    return float(value) if abs(value) < 1e308 or mp.isnan(value) else math.inf * int(mp.sign(value))


def node_in_numpy(number: int, *inputs: Any) -> Any:
    import numpy as np

    points = np.broadcast(*inputs) if inputs else np.broadcast(0)
    values = [node_in_floats(number, *point[: len(inputs)]) for point in points]
    return np.array(values).reshape(points.shape)[()]
