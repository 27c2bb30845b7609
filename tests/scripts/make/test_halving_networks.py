"""The networks that halve the pairs of nearly every normal sample."""

import numpy as np
import pytest

from scripts.make import halving_networks as networks


def middle_two(network, x, sign):
    wires = x[network.pairs[:, 0]] + sign * x[network.pairs[:, 1]]
    for a, b in network.comparators:
        wires[[a, b]] = np.sort(wires[[a, b]], axis=0)
    return wires[: network.low].max(axis=0), wires[network.low :].min(axis=0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("n", [14, 17])
def test_a_network_is_right_whenever_its_check_passes_and_that_is_usual(n, sign):
    network, rng = networks.learnt(n, sign, samples=2**14), np.random.default_rng(0)
    i, j = np.tril_indices(n, -1)
    shares = []
    for draw in (rng.standard_normal, rng.standard_cauchy, rng.standard_exponential):
        x = np.sort(draw((n, 5000)), axis=0)
        lower, upper = middle_two(network, x, sign)
        expected, passes = np.sort(x[i] + sign * x[j], axis=0), lower <= upper
        np.testing.assert_array_equal(lower[passes], expected[(len(i) - 1) // 2, passes])
        np.testing.assert_array_equal(upper[passes], expected[(len(i) + 1) // 2, passes])
        shares.append(passes.mean())
    assert shares[0] > 0.98 and min(shares) < shares[0]
