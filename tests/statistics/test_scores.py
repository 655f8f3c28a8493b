import numpy as np
import pytest

from loessmodel.statistics.scores import bounded_nse, kge, nse

OBSERVED = np.array([1.0, 2.0, 3.0, 6.0])


def test_scores_by_hand():
    assert nse(OBSERVED + 1, OBSERVED) == pytest.approx(1 - 4 / 14)
    assert bounded_nse(OBSERVED + 1, OBSERVED) == pytest.approx(5 / 9)
    assert kge(2 * OBSERVED, OBSERVED) == pytest.approx(1 - np.sqrt(2))
    assert kge(np.full(4, 3.0), OBSERVED) == pytest.approx(
        1 - np.sqrt(2)
    )  # the mean, by Knoben et al. (2019)


@pytest.mark.parametrize("score", [nse, bounded_nse, kge])
def test_a_failed_simulation_or_a_flat_record_has_no_score(score):
    assert np.isnan(score(np.full(4, np.nan), OBSERVED))
    assert np.isnan(score(OBSERVED, np.ones(4)))
