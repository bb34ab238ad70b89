"""A small model under a ceiling, solved in fractions and in mpmath."""

import mpmath
import sympy as sp

from tests.oracles import fraction


class Exact:
    """The chain of a small model, as fractions. State 0 comes first, and the start last."""

    def __init__(self, model, i):
        states, fresh = set(), set(model.law(i, 1))
        while fresh:
            states |= fresh
            fresh = {j for z in fresh for j in model.law(z, 1)} - states
        self.living = sorted(states - {0})
        order = [0, *self.living]
        rows = [[model.law(z, 1).get(j, 0) for j in order] + [0] for z in (*order, i)]
        self.step, self._squares = sp.Matrix(rows), []
        mortal = {0}
        for _ in order:
            mortal |= {z for z in order if mortal & set(model.law(z, 1))}
        self.mortal = [k for k, z in enumerate(order) if z and z in mortal] + [len(order)]
        self.immortal = bool(states - mortal)

    def _summed(self, values):
        within = self.step.extract(self.mortal, self.mortal)
        return (sp.eye(within.rows) - within).to_DM().to_field().inv().to_Matrix() * values

    def ever(self):
        return fraction(self._summed(self.step.extract(self.mortal, [0]))[-1])

    def moments(self):
        times = self._summed(ones := sp.ones(len(self.mortal), 1))
        return fraction(times[-1]), fraction(self._summed(2 * times - ones)[-1] - times[-1] ** 2)

    def at(self, quantity, n):
        """To about 80 significant digits."""
        with mpmath.workdps(110):
            if not self._squares:
                rows = [[mpmath.mpf(p.p) / p.q for p in row] for row in self.step.tolist()]
                self._squares.append(mpmath.matrix(rows))
            step, n = self._squares[0], n - (quantity == "pmf")
            law = mpmath.eye(step.rows)[step.rows - 1, :]
            for k in range(n.bit_length()):
                if k == len(self._squares):
                    self._squares.append(self._squares[-1] * self._squares[-1])
                law = law * self._squares[k] if n >> k & 1 else law
            weights = {"cdf": [1] + [0] * step.rows, "sf": [0] + [1] * step.rows}
            weights["pmf"] = [0, *step[1:, 0]]
            return fraction(sp.Float(mpmath.fdot(zip(law, weights[quantity], strict=False)), 110))

    def hazard(self):
        polynomial = self.step[1:, 1:].charpoly().sqf_part()
        return 1 - fraction(max(polynomial.intervals(eps=sp.Rational(1, 10**70)))[0][0])
