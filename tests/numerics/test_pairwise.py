"""Finding the nearest rows without sorting them all."""

import numpy as np
import pytest

from imputers.numerics.neighbours import from_nearest
from imputers.numerics.pairwise import ranking


@pytest.mark.parametrize("count", [1, 7, 49, 50, 60])
def test_a_ranking_is_the_start_of_a_stable_sort(count):
    distance = np.random.default_rng(0).integers(30, size=(40, 50)).astype(float)
    expected = np.argsort(distance, axis=1, kind="stable")[:, :count]
    np.testing.assert_array_equal(ranking(distance, count), expected)


def test_the_search_goes_on_past_neighbours_that_have_nothing_to_give():
    donors = np.full((101, 1), np.nan)
    donors[[50, 75, 100], 0] = 1.0, 6.0, 1000.0

    def distances(rows):
        return np.arange(101.0)[np.newaxis], None

    filled, short = from_nearest(distances, [np.array([0])], np.isnan(donors), donors, 2)
    assert (filled[0, 0], short) == (pytest.approx(3.0), 0)
