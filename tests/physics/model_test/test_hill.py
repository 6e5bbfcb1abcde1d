import numpy as np
import pytest
from scipy.interpolate import griddata

from app.physics.model_test import process
from app.physics.model_test.hill import Hill, NoChart
from app.readers.tables import read_table
from benchmarks.known_hills import NOISE, SURFACES, matrix_of, recovery

X, Y = matrix_of()
SKEWED = SURFACES["skewed"]


def noisy(seed=0):
    return SKEWED(X, Y) + np.random.default_rng(seed).normal(0, NOISE, len(X))


def dome(x, y):
    return 0.9 - 0.1 * (x - 0.3) ** 2 - 0.1 * (y - 0.3) ** 2


def test_noisy_samples_of_known_surfaces_beat_cubic_gridding_twice_over():
    found = [recovery(name, seed) for name in SURFACES for seed in range(3)]
    assert np.mean([each.ratio for each in found]) <= 0.5
    assert max(each.best_error for each in found) <= 0.0008
    assert np.mean([each.held for each in found]) >= 0.9


def test_points_without_noise_are_not_smoothed():
    hill = Hill(X, Y, SKEWED(X, Y))
    assert hill.at(0.03, 0.07).value == pytest.approx(SKEWED(0.03, 0.07), abs=2e-5)
    assert (hill.best.x.value, hill.best.y.value) == pytest.approx((0, 0), abs=2e-3)


def test_the_summit_lies_within_the_stated_uncertainty_of_its_place():
    bests = [Hill(X, Y, noisy(seed)).best for seed in range(10)]
    held = [abs(axis.value) <= axis.u95 for best in bests for axis in (best.x, best.y)]
    assert sum(held) >= 17
    assert max(best.y.u95 for best in bests) < 0.05


def test_a_systematic_error_is_not_averaged_away_and_changes_no_smoothing():
    plain, biased = Hill(X, Y, noisy()), Hill(X, Y, noisy(), None, np.full(len(X), 0.002))
    assert biased.best.z.u95_of("systematic") == pytest.approx(0.002)
    assert biased.best.z.u95_of("random") == plain.best.z.u95_of("random") < 2 * NOISE
    assert plain.best.z.u95 is None


def test_a_point_that_states_a_wide_scatter_counts_for_little():
    z, random = noisy(), np.full(len(X), 2 * NOISE)
    z[44] += 0.02
    random[44] = 0.05
    assert Hill(X, Y, z, random).at(X[44], Y[44]).value == pytest.approx(SKEWED(X, Y)[44], abs=1e-3)


def test_a_summit_beyond_the_points_is_reported_as_an_edge():
    slow = X < -0.04
    assert Hill(X[slow], Y[slow], noisy()[slow]).best.edge
    assert not Hill(X, Y, noisy()).best.edge


def test_every_measured_point_is_inside_and_nothing_beyond_is():
    hill = Hill(X, Y, noisy())
    assert all(hill.at(round(x, 4), round(y, 4)).value for x, y in zip(X, Y, strict=True))
    assert [hill.at(*at).value for at in ((0.21, 0), (0.19, 0.44), (1e300, 0))] == [None] * 3


def test_the_empty_corner_of_an_l_is_outside():
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(0, 1, 11), np.linspace(0, 1, 11)))
    kept = (x < 0.41) | (y < 0.41)
    hill = Hill(x[kept], y[kept], dome(x, y)[kept])
    assert hill.at(0.6, 0.6).value is None
    assert hill.at(0.35, 0.95).value == pytest.approx(dome(0.35, 0.95), abs=1e-4)


def test_a_wide_lane_between_two_openings_is_inside():
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(0, 1, 25), [0, 0.1, 0.2, 0.3, 0.4, 1]))
    hill = Hill(x, y, dome(x, y))
    assert all(hill.at(across, 0.7).value for across in (0.01, 0.5, 0.99))


def test_thousands_of_points_along_contours_put_the_summit_inside_the_top_one():
    ring = np.arange(4000) % 5 + 1
    angle = np.random.default_rng(1).uniform(0, 2 * np.pi, len(ring))
    hill = Hill(ring * np.cos(angle), 50 * ring * np.sin(angle), 0.92 - 0.004 * ring**2)
    assert np.hypot(hill.best.x.value, hill.best.y.value / 50) < 0.2
    assert hill.best.z.value == pytest.approx(0.92, abs=5e-4)


LINE = np.linspace(1, 2, 12)
JITTER = np.random.default_rng(2).normal(0, 1e-3, 12)


@pytest.mark.parametrize(
    ("x", "y", "z", "why"),
    [
        (X[:45:11], Y[:45:11], SKEWED(X, Y)[:45:11], "at least 7 different points, not 5"),
        (LINE, 3 * LINE, LINE, "one line"),
        (LINE, 2 - 0.1 * LINE**2 + JITTER, LINE, "one line"),
        (LINE, 5 + JITTER, LINE, "one line"),
        (X, Y, 0 * X + 0.9, "no hill"),
    ],
)
def test_points_that_make_no_chart_get_a_plain_answer(x, y, z, why):
    with pytest.raises(NoChart, match=why):
        Hill(x, y, z)


@pytest.mark.public
@pytest.mark.parametrize(
    ("name", "n11", "q11", "best"),
    [
        ("D_Liszka_et_al_turbine.csv", (130, 138), (1.40, 1.50), (0.8214, 0.8254)),
        ("Mogu_Ns_114_rpm.csv", (115, 140), (0.75, 0.95), (0.865, 0.88)),
        ("ZZA324.xlsx", (146.8, 174.9), (1088, 1544), (0.89, 0.90)),
        ("zz680.xlsx", (152.9, 161.2), (1250, 1413), (0.921, 0.924)),
    ],
)
def test_real_charts_give_their_best_points(cli, public, name, n11, q11, best):
    found = cli.json("hill", public / "hill" / name)["best"]
    for axis, (low, high) in zip("xyz", (n11, q11, best), strict=True):
        assert low <= found[axis] <= high


@pytest.mark.public
def test_leaving_out_each_inner_point_errs_no_more_than_cubic_gridding(public):
    table = read_table(public / "hill" / "D_Liszka_et_al_turbine.csv")
    x, y, z = (table.numbers(name) for name in ("n11", "Q11", "Efficiency"))
    errors = []
    for i in range(len(z)):
        rest = np.arange(len(z)) != i
        cubic = griddata((x[rest], y[rest]), z[rest], (x[i], y[i]), "cubic", rescale=True)
        if np.isfinite(cubic):
            hill = Hill(x[rest], y[rest], z[rest])
            errors.append([hill.surface.values(hill.place(x[i], y[i]))[0] - z[i], cubic - z[i]])
    ours, theirs = np.sqrt(np.mean(np.square(errors), axis=0))
    assert theirs == pytest.approx(0.00198, abs=1e-5)
    assert ours <= theirs


@pytest.mark.parametrize("kind", [process.SUPPLE, process.SMOOTH, *process.OTHER_SMOOTH_KINDS])
def test_no_nearby_shape_is_likelier_than_the_one_that_is_found(kind):
    z = noisy()
    sample = process.Sample(Hill(X, Y, z).places, (z - z.mean()) / z.std(), 0 * z, 1 + 0 * z)
    found = process.likeliest(sample, kind, process.FIRST_GUESSES[0])
    for step in 0.1 * np.vstack([np.eye(5), -np.eye(5)]):
        assert process.likeliest(sample, kind, found.shape + step).cost > found.cost - 0.05
