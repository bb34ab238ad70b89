"""The chain of the second route, with (19) and (20) just as the paper writes them."""

from functools import cached_property

from mpmath import mp, mpf

from ..core.extras import load_numpy
from ..model.transitions.two_sex import TwoSex
from .mpmath_rows import Vector, from_fixed, rows, vector


class Recurrences:
    """Vectors are indexed by j − 1, for the states j = 1, ..., M."""

    def __init__(self, system: TwoSex, M: int) -> None:
        self.M, self._one = M, 1 << mp.prec
        matrix = vector(rows(system, M, M + 1))
        self._dead, self._P, self._above = matrix[:, 0], matrix[:, 1:-1], matrix[:, -1]
        self._hat, self._tilde = [0 * self._dead], [0 * self._dead]
        self._laws: dict[int, list[Vector]] = {}

    def _step(self, values: Vector) -> Vector:
        return self._P.dot(values) >> mp.prec

    def hat(self, i: int, n: int) -> mpf:
        """(19)."""
        while len(self._hat) <= n:
            self._hat.append(self._dead + self._step(self._hat[-1]))
        return from_fixed(self._hat[n][i - 1])

    def tilde(self, i: int, n: int) -> mpf:
        """(20)."""
        while len(self._tilde) <= n:
            self._tilde.append(self._one - self._step(self._one - self._tilde[-1]))
        return from_fixed(self._tilde[n][i - 1])

    def _law(self, i: int, n: int) -> Vector:
        """P_i(Z_n = j), on paths that stay within M."""
        laws = self._laws.setdefault(i, [vector(self._one * (j + 1 == i) for j in range(self.M))])
        while len(laws) <= n:
            laws.append(laws[-1].dot(self._P) >> mp.prec)
        return laws[n]

    def beyond(self, i: int, n: int, M: int) -> mpf:
        """P_i(Z_n > M), for a smaller M than the chain's."""
        return from_fixed(sum(self._law(i, n)[M:]))

    def size(self, i: int, n: int) -> mpf:
        """E_i[Z_n]."""
        return from_fixed(self._law(i, n).dot(vector(range(1, self.M + 1))))

    @cached_property
    def mean_times(self) -> list[mpf]:
        """The mean time to leave 1, ..., M."""
        return self._solve(vector([self._one] * self.M))

    @cached_property
    def ever_above(self) -> list[mpf]:
        return self._solve(self._above)

    def _solve(self, source: Vector) -> list[mpf]:
        """x = source + Px. Floats propose each correction, as mpmath's own solver is slow."""
        np = load_numpy()
        try:
            inverse = np.linalg.inv(np.eye(self.M) - (self._P / self._one).astype(float))
        except np.linalg.LinAlgError:
            return [mp.inf] * self.M
        x, residual = 0 * source, source
        for _ in range(mp.prec // 16):
            if (scale := max(abs(residual))) <= 16 * self.M * (1 + (max(abs(x)) >> mp.prec)):
                return list(map(from_fixed, x))
            steps = inverse @ (residual / scale).astype(float)
            if not abs(steps).max() < 1e15:
                break
            x = x + vector(int(step * 2.0**60) * scale >> 60 for step in steps)
            residual = source + self._step(x) - x
        return [mp.inf] * self.M
