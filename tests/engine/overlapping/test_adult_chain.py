"""Surviving adults, against reference values."""

import pytest

from bgwp_sym import Capped, Fidelity, Independent, Joint, Litter, Overlapping, Poisson, Process

TABLE = Joint(
    {(0, 0): "3/10", (1, 0): "1/10", (0, 1): "3/20", (1, 1): "1/5", (2, 1): "3/20", (1, 2): "1/10"}
)


def poisson(mean, room):
    return Process(Litter(Poisson(mean)), Capped(Fidelity(), room))


def test_reference_values():
    birds = Overlapping(poisson("14/25", 30), survival="4/5")
    harems = Overlapping(Process(TABLE, Capped(Fidelity(2), 12)), survival=("1/2", "2/5"))
    for found, value, tolerance in [
        (birds.extinction_time(15).cdf(100), 0.025011320334, 1e-11),
        (birds.extinction_time(Independent(10, 20)).cdf(30), 0.032304258509, 1e-11),
        (birds.generation(i=15, n=25).mean(), 26.567215004, 1e-9),
        (harems.extinction_time(6).cdf(25), 0.05577436424, 1e-11),
    ]:
        assert [float(found.lower), float(found.upper)] == pytest.approx([value] * 2, abs=tolerance)
