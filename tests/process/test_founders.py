import pytest
import sympy as sp

import bgwp_sym as bg
from bgwp_sym.engine.horizon.every_start import risks

z = sp.Symbol("z")
RICKER = bg.SizeDependent(bg.GaltonWatson(bg.Poisson(3 * sp.exp(-z / 10))), z)


def monogamy(mean, ceiling):
    return bg.Process(bg.Litter(bg.Poisson(mean)), bg.Capped(bg.Fidelity(), ceiling))


@pytest.mark.parametrize("threshold", [0, 2])
def test_a_scan_finds_the_least_though_many_founders_do_worse(threshold):
    def lasts(i):
        return RICKER.extinction_time(i, threshold).sf(8, 6) >= 0.95

    least = RICKER.founders_needed(n=8, survival=0.95, threshold=threshold)
    assert [*map(lasts, range(1, least + 1))] == [False] * (least - 1) + [True]
    assert not lasts(80)


def test_a_scan_that_finds_none_says_how_far_it_looked():
    crashing = bg.Mating(lambda x, y: min(x, y) if x < 40 else 3)
    with pytest.raises(bg.HypothesisError, match="no number of founders up to 500"):
        bg.Process(bg.Litter(bg.Poisson(2)), crashing).founders_needed(n=10, survival=0.95)


@pytest.mark.parametrize(("M", "width"), [(12, 1), (40, 1e-8)])
def test_the_backward_pass_encloses_the_forward_one(M, width):
    model = bg.VaryingEnvironment([monogamy(4, 30), monogamy(1, 30), monogamy(2, 20)])
    found = risks(model._transition, 5, 1, M, 40)
    for i in (2, 7, 12):
        risk = float(model.extinction_time(i, threshold=1).cdf(5))
        assert float(found[i].low) - 1e-14 <= risk <= float(found[i].high) + 1e-14
        assert found[i].width() <= width


@pytest.mark.parametrize(
    "model",
    [
        bg.RandomEnvironment({monogamy(3, 40): "9/10", monogamy(1, 20): "1/10"}),
        bg.VaryingEnvironment([monogamy(3, 40), monogamy(1, 20)], repeat=True),
    ],
)
def test_no_number_of_founders_makes_up_for_a_ceiling(model):
    least_risk = float(model.extinction_time(2000).cdf(8, 8))
    with pytest.raises(bg.HypothesisError, match="from any number of founders"):
        model.founders_needed(n=8, survival=1 - least_risk + 1e-6)
    assert model.founders_needed(n=8, survival=1 - least_risk - 1e-3) < 2000
