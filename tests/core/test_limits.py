import pytest

import bgwp_sym as bg
from bgwp_sym.core.limits import fits, one_call, require, seconds_left, spend


def test_the_parts_of_a_call_share_its_seconds():
    with bg.limits(seconds=10), one_call():
        spend(6)
        assert fits(seconds=4) and not fits(seconds=5)
        with pytest.raises(bg.TooLargeError, match=r"about 11 s \(limit 10\)"):
            require("The rest", "", seconds=5)
        with pytest.raises(bg.TooLargeError, match="over 10 s"):
            spend(5)
    assert seconds_left() == 120


def test_a_trial_inside_a_call_has_the_smaller_allowance_and_is_charged_to_both():
    with bg.limits(seconds=10), one_call():
        with bg.limits(seconds=3), one_call():
            spend(2)
            assert seconds_left() == 1
        assert seconds_left() == 8
        with bg.limits(seconds=100), one_call():
            assert seconds_left() == 8
