import numpy as np

from stochastic._pricing.probes import Probes


def test_every_member_is_drawn_before_any_is_drawn_again():
    probes = Probes(100)
    drawn = np.concatenate([probes.draw(np.full(2, step), 12)[0] for step in range(25)])
    assert sorted(drawn[:100]) == list(range(100))
    assert (np.bincount(drawn) == 3).all()


def test_a_closer_look_at_a_point_draws_only_the_members_that_are_missing():
    probes, point = Probes(500), np.ones(3)
    samples, weights = zip(*(probes.draw(point, count) for count in (12, 48, 192)), strict=True)
    assert list(map(len, samples)) == [12, 36, 144]
    assert len(set(np.concatenate(samples))) == 192
    assert weights == (500 / 12, 488 / 36, 452 / 144)


def test_a_point_that_comes_again_still_gets_a_sample():
    probes, point = Probes(30), np.ones(3)
    samples, weights = zip(*(probes.draw(point, 12) for _ in range(4)), strict=True)
    assert all(len(set(sample)) == 12 for sample in samples)
    assert weights == (30 / 12, 18 / 12, 6 / 12, 0)
