import numpy as np
import pytest

import flood
from flood.data import synthetic


@pytest.fixture
def simulated():
    """Make the synthetic network's ln QMED a mean plus errors u = Au + 0.3 e."""

    def draw(dependence, mean=None, seed=0):
        stations = synthetic.stations()
        noise = 0.3 * np.random.default_rng(seed).standard_normal(len(stations))
        errors = np.linalg.solve(np.eye(len(stations)) - dependence, noise)
        mean = 1 + 0.8 * np.log(stations.area) if mean is None else mean
        return stations.assign(qmed=np.exp(mean + errors))

    return draw


@pytest.fixture
def contiguity():
    return flood.spatial_weights(synthetic.stations()).matrix.toarray()
