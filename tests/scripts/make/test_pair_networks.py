"""The networks for the medians of a small sample's pairs."""

from itertools import product

import numpy as np
import pytest

from scripts.make import pair_networks as networks


def test_the_header_is_what_the_script_writes():
    assert networks.HEADER.read_text() == networks.header()


def sorted_samples(n):
    """With gaps of very different sizes, and zeros, so that the pairs come in many orders."""
    rng = np.random.default_rng(n)
    gaps = rng.random((n, 3000)) ** rng.uniform(0, 12, 3000) * rng.choice([0, 1, 1, 1], (n, 3000))
    every_small = np.transpose(list(product([0, 1, 3], repeat=n))) if n <= 8 else np.ones((n, 1))
    return np.cumsum(np.hstack([np.round(1e6 * gaps), every_small]), axis=0)


@pytest.mark.parametrize(("make", "sign"), [(networks.of_sums, 1), (networks.of_distances, -1)])
def test_each_network_finds_the_median_of_all_the_pairs(make, sign):
    for n in networks.SIZES:
        x, network = sorted_samples(n), make(n)
        wires = x[network.pairs[:, 0]] + sign * x[network.pairs[:, 1]]
        for a, b in network.comparators:
            wires[[a, b]] = np.sort(wires[[a, b]], axis=0)
        i, j = np.tril_indices(n, -1)
        expected = np.median(x[i] + sign * x[j], axis=0)
        np.testing.assert_array_equal(wires[list(network.middle)].mean(axis=0), expected)
