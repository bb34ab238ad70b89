"""SymPy's special functions in our formulas, made fit for `lambdify` with NumPy, which has none."""

from typing import Any

import sympy as sp
from mpmath import mp


class Special:
    """Equal to the SymPy class that it extends, whose name it has so that it prints alike."""

    __hash__ = sp.Function.__hash__

    def __eq__(self: Any, other: Any) -> bool:
        extended: Any = type(self).__bases__[-1]
        return isinstance(other, extended) and self.args == other.args

    def _numpycode(self: Any, printer: Any) -> str:
        arguments = [repr(type(self).__name__.lower()), *map(printer._print, self.args)]
        return f"{printer._module_format(f'{__name__}.in_numpy')}({', '.join(arguments)})"


class besseli(Special, sp.besseli):
    def fdiff(self, argindex: int = 2) -> sp.Expr:
        """SymPy's rule for a negative order would bring its own class back."""
        order, z = self.args
        if argindex == 2 and order == 0:
            return besseli(1, z)
        return super().fdiff(argindex)


def in_numpy(name: str, *arguments: Any) -> Any:
    """By mpmath, a point at a time. Rounding past a branch point still gives a real value."""
    import numpy as np

    values = np.vectorize(lambda *at: complex(getattr(mp, name)(*at)), otypes=[complex])(*arguments)
    if any(map(np.iscomplexobj, arguments)):
        return values[()]
    return np.where(abs(values.imag) < 1e-7, values.real, np.nan)[()]
