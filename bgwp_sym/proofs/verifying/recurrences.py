"""The chain in plain mpmath numbers, with (19) and (20) just as the paper writes them."""

from functools import cached_property

import sympy as sp
from mpmath import mp, mpf

from ...core.arithmetic.evaluation import Estimated
from ...core.progress import track
from ...model.laws import Law
from ...model.transitions import transition_rows
from ...model.two_sex import TwoSex


class _Scalars:
    def number(self, value: sp.Expr) -> mpf:
        return Estimated({}).of(value)

    def masses(self, law: Law, how_many: int) -> list[mpf]:
        return [self.number(mass) for mass in law._masses(how_many)]


class Recurrences:
    """Lists are indexed by j − 1, for the states j = 1, ..., M."""

    def __init__(self, system: TwoSex, M: int) -> None:
        self.M = M
        rows = list(track(transition_rows(system, M, M + 1, _Scalars()), "mpmath", M))
        self._dead, self._above = [row[0] for row in rows], [row[-1] for row in rows]
        self._P = [row[1:-1] for row in rows]
        self._hat, self._tilde = [[mpf(0)] * M], [[mpf(0)] * M]
        self._laws: dict[int, list[list[mpf]]] = {}

    def hat(self, i: int, n: int) -> mpf:
        """(19)."""
        while len(self._hat) <= n:
            pairs = zip(self._dead, self._P, strict=True)
            self._hat.append([dead + mp.fdot(row, self._hat[-1]) for dead, row in pairs])
        return self._hat[n][i - 1]

    def tilde(self, i: int, n: int) -> mpf:
        """(20)."""
        while len(self._tilde) <= n:
            alive = [1 - value for value in self._tilde[-1]]
            self._tilde.append([1 - mp.fdot(row, alive) for row in self._P])
        return self._tilde[n][i - 1]

    def law(self, i: int, n: int) -> list[mpf]:
        """P_i(Z_n = j), on paths that stay within M."""
        laws = self._laws.setdefault(i, [[mpf(j == i) for j in range(1, self.M + 1)]])
        while len(laws) <= n:
            laws.append([mp.fdot(laws[-1], column) for column in zip(*self._P, strict=True)])
        return laws[n]

    @cached_property
    def mean_times(self) -> list[mpf]:
        """The mean time to leave 1, ..., M."""
        return self._solve([mpf(1)] * self.M)

    @cached_property
    def ever_above(self) -> list[mpf]:
        return self._solve(self._above)

    def _solve(self, source: list[mpf]) -> list[mpf]:
        """x = source + Px. Floats propose each correction, as mpmath's own solver is slow."""
        import numpy as np

        inverse = np.linalg.inv(np.eye(self.M) - np.array(self._P, dtype=float))
        x, residual = [mpf(0)] * self.M, source
        for _ in range(mp.prec // 16):
            if (scale := max(map(abs, residual))) <= 16 * self.M * mp.eps * max(1, *x):
                return x
            steps = inverse @ np.array([float(part / scale) for part in residual])
            x = [old + scale * float(step) for old, step in zip(x, steps, strict=True)]
            residual = [
                b + mp.fdot(row, x) - y for b, row, y in zip(source, self._P, x, strict=True)
            ]
        return [mp.inf] * self.M
