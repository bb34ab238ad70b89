import pickle

import sympy as sp

import bgwp_sym as bg


def test_a_pickle_holds_no_caches():
    process = bg.Process(bg.Litter(bg.NegativeBinomial(2, 3)), bg.Promiscuous())
    new = pickle.dumps(process)
    assert process.smop.variance > 0 and process.offspring.size.pmf(2) > 0
    assert len(pickle.dumps(process)) == len(new)
    assert pickle.loads(new).smop == process.smop


def test_a_cache_in_an_old_pickle_is_dropped():
    law = bg.Poisson.__new__(bg.Poisson)
    law.__setstate__({"mean": sp.S(2), "variance": sp.S(5), "_pmf": sp.S.One})
    assert (law.mean, law.variance, law.pmf(1)) == (2, 2, 2 * sp.exp(-2))
