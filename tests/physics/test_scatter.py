import math

import numpy as np
import pytest

from app.physics.statistics import RunningStatistics, joint_scatter


def running(values, block=None):
    statistics = RunningStatistics(len(values))
    for first in range(0, len(values), block or len(values)):
        statistics.add(values[first : first + (block or len(values))])
    return statistics


def correlated(random, shape, keep):
    path = random.standard_normal(shape)
    for i in range(1, shape[-1]):
        path[..., i] = keep * path[..., i - 1] + math.sqrt(1 - keep**2) * path[..., i]
    return path


@pytest.mark.parametrize("block", [1, 7, 1001])
def test_nists_numacc4_has_its_certified_mean_and_deviation(block):
    result = running(np.array([10000000.2, *[10000000.1, 10000000.3] * 500]), block).result()
    assert result.mean == pytest.approx(10000000.2, rel=1e-15)
    assert result.std == pytest.approx(0.1, rel=1e-8)  # the samples themselves hold no more


def test_batch_means_hold_the_true_mean_where_t_s_over_root_n_does_not():
    series = correlated(np.random.default_rng(0), (400, 3000), math.exp(-0.1))
    results = [running(values).result() for values in series]
    assert 0.92 <= np.mean([abs(r.mean) < r.scatter for r in results]) <= 0.98
    assert np.mean([abs(r.mean) < r.scatter_if_independent for r in results]) < 0.45


def test_batches_that_agree_by_chance_do_not_go_below_t_s_over_root_n():
    result = running(np.tile([1.0, -1.0], 600)).result()
    assert result.scatter == pytest.approx(1.962 / math.sqrt(1199), rel=1e-3)


@pytest.mark.parametrize("pulses_a_block", [160.0, 160.25, 160.37])
def test_a_steady_counter_is_good_to_about_one_pulse_in_the_run(pulses_a_block):
    counts = np.diff(np.floor(pulses_a_block * np.arange(121)))
    scatter = running(counts).result(pulse=1 / 120).scatter
    assert 1 <= 120 * scatter < 3


def test_what_two_signals_have_in_common_cancels_in_their_difference():
    random = np.random.default_rng(2)
    common, own = correlated(random, (2, 6000), 0.98)
    first, second = running(common).course(), running(common + 0.05 * own).course()
    assert joint_scatter([(1, first), (-1, second)]) < 0.3 * first.scatter
    assert joint_scatter([(1, first), (1, second)]) == pytest.approx(2 * first.scatter, rel=0.1)


@pytest.mark.parametrize("block", [1, 50, 360])
def test_missing_samples_leave_the_others_in_their_own_stretch_of_time(block):
    values = np.arange(360.0)
    values[[0, 1, 2, 4, 359]] = np.nan
    course = running(values, block).course()
    assert not course.whole
    assert course.means + 3 == pytest.approx([4, *range(7, 356, 3), 357.5])
