"""The numbers and names written in the kernels, against where they come from."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gpu_sim
from cpu_fallback.formulas.gumbel import STATISTICS
from scripts.make.fit_coefficients import FITS

KERNELS = Path(gpu_sim.__file__).with_name("kernels")


def coefficients_in_header():
    text = (KERNELS / "elementary.cuh").read_text()
    lists = re.findall(r"polynomial(?:_by<order>)?\([^,()]+,([-+\d\s.,ef]+)\)", text)
    numbers = [np.float32(each.replace("f", "").split(",")) for each in lists]
    found = dict(zip(FITS, numbers, strict=True))
    assert found["cosine"][0] == 1  # the leading term, which is not fitted
    return found | {"cosine": found["cosine"][1:]}


@pytest.mark.parametrize("name", FITS)
def test_the_headers_coefficients_are_the_scripts(name):
    fit, written = FITS[name], coefficients_in_header()[name]
    refitted = fit.coefficients().astype(np.float32)
    np.testing.assert_array_equal(written[:2], refitted[:2])
    # Grids of 2,000 to 20,000 points leave the highest coefficients up to 12 steps from these.
    np.testing.assert_array_max_ulp(written, refitted, maxulp=12)
    assert fit.largest_error(written) <= 1.01 * fit.largest_error(refitted) < 1e-7


def test_gumbels_outputs_are_named_as_in_the_formulas():
    names = re.search(r"enum Output \{ (.+) \}", (KERNELS / "gumbel.cuh").read_text())[1]
    assert tuple(names.split(", ")) == STATISTICS


def test_the_gaps_between_pairs_are_those_of_normal_data():
    written = re.findall(r"([\d.]+)f \* gap", (KERNELS / "robust_t.cuh").read_text())
    sums, distances = stats.norm(scale=2**0.5), stats.halfnorm(scale=2**0.5)
    gaps = [1 / (law.pdf(law.median()) * distances.median()) for law in (sums, distances)]
    assert written == [f"{gap:.1f}" for gap in gaps]
