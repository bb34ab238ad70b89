"""What a user might write: dense float64 matrices, no proof, and M doubled until it settles."""

from fractions import Fraction

import numpy as np
from scipy import stats

NEGLIGIBLE = 1e-17
COUPLES = {
    "Fidelity": lambda x, y, k: np.minimum(x, k * y),
    "Promiscuous": lambda x, y: np.where(y > 0, x, 0),
    "Harmonic": lambda x, y: 2 * x * y // np.maximum(x + y, 1),
}


def number(text):
    return float(Fraction(text))


def litter_sizes(name, *parameters):
    a, *rest = map(number, parameters)
    if name == "NegativeBinomial":
        law = stats.nbinom(rest[0], rest[0] / (rest[0] + a))
    else:
        law = stats.poisson(a) if name == "Poisson" else stats.binom(int(a), *rest)
    return without_tail(law.pmf(np.arange(400)))


def without_tail(masses):
    """Negligible masses become 0, since subnormal floats are slow."""
    masses[masses < NEGLIGIBLE] = 0
    return masses[: np.flatnonzero(masses)[-1] + 1]


def litter_matrix(size, female, couples, M):
    """Couples to children, times children to couples."""
    sizes, female, laws = litter_sizes(*size), number(female), [np.ones(1)]
    for _ in range(M):
        laws.append(without_tail(np.convolve(laws[-1], sizes)))
    children = np.zeros((M + 1, len(laws[-1])))
    for z, law in enumerate(laws):
        children[z, : len(law)] = law
    paired, daughters = np.zeros((children.shape[1], M + 1)), np.ones(1)
    for total in range(len(paired)):
        x = np.arange(len(daughters))
        paired[total] = np.bincount(np.minimum(couples(x, total - x), M), daughters, M + 1)
        daughters = without_tail(np.convolve(daughters, [1 - female, female]))
    return children @ paired


def table_matrix(rows, couples, M):
    """One brood at a time is added to the table of daughters by sons."""
    rows = [(f, m, number(p)) for f, m, p in rows]
    most = np.max([row[:2] for row in rows], axis=0)
    matrix, table, fewest = np.zeros((M + 1, M + 1)), np.ones((1, 1)), np.zeros(2, int)
    for z in range(M + 1):
        x, y = np.ogrid[: table.shape[0], : table.shape[1]]
        formed = np.minimum(couples(x + fewest[0], y + fewest[1]), M)
        matrix[z] = np.bincount(formed.ravel(), table.ravel(), M + 1)
        grown = np.zeros(most + table.shape)
        for f, m, p in rows:
            grown[f : f + table.shape[0], m : m + table.shape[1]] += p * table
        x, y = (np.flatnonzero(grown.sum(axis) > NEGLIGIBLE) for axis in (1, 0))
        table, fewest = grown[x[0] : x[-1] + 1, y[0] : y[-1] + 1], fewest + np.array([x[0], y[0]])
    return matrix


def _value(question, M):
    (kind, *brood), (mating, *k) = question.brood, question.mating
    build = litter_matrix if kind == "Litter" else table_matrix
    matrix, i = build(*brood, lambda x, y: COUPLES[mating](x, y, *k), M), question.i
    if question.quantity == "cdf":
        law = np.eye(1, M + 1, i)[0]
        for _ in range(question.n):
            law = law @ matrix
        return law[0]
    # A population that reaches M is taken to live for ever, or is left out of the mean.
    gain = np.ones(M - 1) if question.quantity == "mean" else matrix[1:M, 0]
    return np.linalg.solve(np.eye(M - 1) - matrix[1:M, 1:M], gain)[i - 1]


def answer(question):
    M = max(64, 3 * question.i // 2)
    before, value = np.inf, _value(question, M)
    while abs(value - before) > 5e-7 * max(value, 1):
        M *= 2
        before, value = value, _value(question, M)
    return float(value)
