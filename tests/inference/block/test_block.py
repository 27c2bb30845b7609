"""The test of treatments against a control in blocks."""

import itertools

import numpy as np
import pytest
from block_designs import enumerated, run
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized

from quantab import QuantabError, QuantabWarning

cells = st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=2), min_size=3, max_size=3)
holed = st.lists(st.lists(st.integers(0, 4), max_size=2), min_size=3, max_size=3).filter(any)
complete = cells.filter(lambda block: len(set(np.hstack(block))) > 1)
designs = st.builds(lambda one, more: [one, *more], complete, st.lists(cells | holed, max_size=1))


@given(designs)
def test_exact_with_ties_and_unequal_or_empty_cells(blocks):
    totals = enumerated(blocks, run(blocks).statistic_name)
    greater, less = (run(blocks, alternative=side) for side in ("greater", "less"))
    assert greater.statistic == float(totals[0]) and greater.expected == pytest.approx(
        totals.mean()
    )
    assert greater.pvalue == pytest.approx(np.mean(totals >= totals[0]), rel=1e-12)
    assert less.pvalue == pytest.approx(np.mean(totals <= totals[0]), rel=1e-12)
    assert run(blocks).pvalue == min(1, 2 * greater.pvalue, 2 * less.pvalue)
    step = np.gcd.reduce([int(4 * (total - totals[0])) for total in totals]) / 4
    normal = stats.norm(float(totals.mean()), totals.astype(float).std())
    assert run(blocks, alternative="less", method="asymptotic").pvalue == pytest.approx(
        normal.cdf(greater.statistic + step / 2)
    )


@given(designs)
def test_rank_sums_are_exact_in_any_design(blocks):
    totals = enumerated(blocks, "rank_sums")
    found = run(blocks, statistic="rank_sums", alternative="greater")
    assert found.statistic == float(totals[0])
    assert found.pvalue == pytest.approx(np.mean(totals >= totals[0]), rel=1e-12)


OUTWEIGHED = [[[1, 4], [2, 3], range(5, 13)]] * 6


def test_a_large_cell_that_wins_is_not_taken_for_a_loser():
    found = run(OUTWEIGHED, alternative="greater")
    assert found.pvalue == pytest.approx(2.6054e-6, rel=1e-4)
    assert found.statistic_name == "rank_sums"
    with pytest.warns(QuantabWarning, match="2 lowers the sum of mean ranks by winning"):
        papers = run(OUTWEIGHED, alternative="less", statistic="mean_ranks")
    assert papers.pvalue == pytest.approx(0.0056, abs=5e-5)
    assert run(OUTWEIGHED, alternative="less").comparisons.equals(papers.comparisons)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=4))
def test_the_papers_statistic_is_kept_just_where_no_winner_lowers_it(sizes):
    """A winner takes the top ranks, and the others have the mean of the rest."""
    total, treatments = sum(sizes), len(sizes) - 1
    after_a_win = [total - (n - 1) / 2 + (treatments - 1) * (total - n + 1) / 2 for n in sizes[1:]]
    misleads = min(after_a_win) < treatments * (total + 1) / 2
    found = run([np.split(np.arange(total), np.cumsum(sizes)[:-1])], method="asymptotic")
    assert found.statistic_name == ("rank_sums" if misleads else "mean_ranks")


@given(designs, st.sampled_from(["exact", "permutation", "asymptotic"]))
def test_negating_swaps_the_sides_exactly(blocks, method):
    negated = [[np.negative(cell) for cell in block] for block in blocks]
    options = {"method": method, "permutations": 99}
    for ours, theirs in itertools.permutations(["greater", "less"]):
        found = run(negated, alternative=theirs, **options)
        assert run(blocks, alternative=ours, **options).pvalue == found.pvalue


def test_tiny_tails_come_out_as_they_are():
    apart = [[range(5), range(5, 10)]]
    assert run(apart * 7, alternative="greater").pvalue == pytest.approx(
        252.0**-7, rel=1e-12, abs=0
    )
    beyond = run(apart * 150, alternative="greater")
    assert beyond.pvalue_is_bound and "p < 1e-300" in str(beyond)


def test_large_designs_are_permuted():
    rng = np.random.default_rng(1)
    blocks = [[rng.normal(size=size) for size in (23, 11, 13, 17, 19)] for _ in range(3)]
    found = run(blocks, alternative="less", permutations=9999)
    assert found.pvalue_source == "9,999 permutations" and found == run(
        blocks, alternative="less", permutations=9999
    )
    assert found.pvalue * 10_000 == pytest.approx(round(found.pvalue * 10_000))
    with pytest.raises(QuantabError, match="too large for the exact law"):
        run(blocks, method="exact")
    small = [block[:2] for block in blocks]
    permuted = run(small, method="permutation")
    assert_normal_sized([(permuted.pvalue - run(small).pvalue) / permuted.pvalue_std_error])


def test_the_observed_order_counts_as_one_of_the_permutations():
    apart = [[range(5), range(5, 10)]] * 7  # no other order in 252^7 is as extreme
    for alternative, expected in {"greater": 0.01, "two-sided": 0.02, "less": 1}.items():
        found = run(apart, alternative=alternative, method="permutation", permutations=99)
        assert found.pvalue == pytest.approx(expected)


def test_a_permuted_p_value_has_the_binomial_error():
    blocks, options = [[[1, 4, 5], [2, 6, 7]]], {"method": "permutation", "permutations": 999}
    one, two = run(blocks, alternative="greater", **options), run(blocks, **options)
    assert one.pvalue_std_error == pytest.approx(np.sqrt(one.pvalue * (1 - one.pvalue) / 999))
    assert two.pvalue_std_error == pytest.approx(2 * one.pvalue_std_error)


def test_its_size_is_the_largest_that_the_design_allows():
    """Under the null hypothesis, each way to deal the values into the cells is as likely."""
    values = np.array([0, 1, 1, 2, 3, 3, 4])
    deals = map(np.array, sorted(set(itertools.permutations([0, 0, 1, 1, 2, 2, 2]))))
    data = [[[values[deal == cell] for cell in range(3)]] for deal in deals]
    pvalues = np.array([run(blocks, alternative="less").pvalue for blocks in data])
    totals = enumerated(data[0])
    attainable = [np.mean(totals <= total) for total in set(totals)]
    for alpha in (0.05, 0.11, 0.25):
        size = max(each for each in attainable if each <= alpha)
        assert np.mean(pvalues <= alpha) == size
    np.testing.assert_allclose([np.mean(pvalues <= p + 1e-12) for p in pvalues], pvalues)


@pytest.mark.parametrize(
    ("blocks", "options", "cause"),
    [
        ([[[1], []], [[], [2]]], {}, "no block has values for both"),
        ([[[np.nan], [np.nan]]], {"nan_policy": "omit"}, "no block has values for both"),
        ([[[1], [2]]], {"block": []}, "block one or a list"),
        ([[[1], [2]]], {"value": ["y"]}, "each name one column"),
        ([[[1], [2]]], {"block": ["b", "t"]}, "different columns"),
        ([[[1], [2, np.nan]]], {}, "missing value"),
        (
            [[[1], [2]]],
            {"control": "placebo"},
            "control 'placebo' is not in column 't', which has 0, 1",
        ),
        ([[[1], [2]]], {"value": "Y"}, "no columns named 'Y'"),
        ([[[1, 2]]], {}, "no treatment but the control"),
        ([[[1], [1]]], {}, "nothing to rank"),
    ],
)
def test_faults_are_named(blocks, options, cause):
    with pytest.raises(QuantabError, match=cause):
        run(blocks, **options)


def test_a_missing_plot_and_blocks_that_say_nothing():
    full, holed = [[0], [1], [2]], [[0], [1], [np.nan]]
    silent = [[[5], [5], [5]], [[1, 2], [], []], [[], [1], [2]], [[np.nan], [], []]]
    found = run([full] * 3 + [holed] + silent, alternative="greater", nan_policy="omit")
    assert found.pvalue == pytest.approx(1 / (3**3 * 2))
    assert (found.blocks, found.uninformative_blocks, found.n) == (8, 4, 18)
    assert (found.statistic, found.expected) == (15 + 2 + 4 + 3, 12 + 1.5 + 4 + 3)


def test_many_blocks_give_the_sign_test():
    signs = np.where(np.arange(40_001) < 21_500, 1, -1)
    found = run([[[0], [sign]] for sign in signs])
    assert found.pvalue_source == "exact law"
    assert found.pvalue == pytest.approx(2 * stats.binom.sf(21_499, 40_001, 0.5), rel=1e-9, abs=0)


def test_a_lone_control_in_a_huge_block_is_not_taken_for_normal():
    """Its rank is uniform, and the normal law would give 0.047."""
    found = run([[[599.5], range(59_999)]], alternative="greater", permutations=9999)
    assert found.pvalue_source == "9,999 permutations"
    assert_normal_sized([(found.pvalue - 601 / 60_000) / np.sqrt(0.01 * 0.99 / 9999)])


def test_one_huge_block_gives_mann_and_whitneys_approximation():
    control, treated = np.random.default_rng(1).integers(0, 3000, (2, 5000))
    found = run([[control, treated]])
    assert found.pvalue_source.startswith("normal approximation (too large")
    # SciPy corrects by 1/2, though mid-ranks move the rank sum in steps of 1/2.
    ends = [stats.mannwhitneyu(control, treated, use_continuity=c).pvalue for c in (False, True)]
    assert found.pvalue == pytest.approx(np.mean(ends), rel=1e-6)


def test_a_large_design_that_three_values_decide_is_permuted():
    """The three ones all fall to the treatment once in eight times."""
    found = run([[np.zeros(5000), np.repeat([0, 1], [4997, 3])]], permutations=999)
    assert found.pvalue_source == found.comparisons.pvalue_source[0] == "999 permutations"
    exact = 2 * stats.hypergeom.sf(2, 10_000, 3, 5000)
    assert_normal_sized((found.pvalue - exact) / found.pvalue_std_error)


def test_weights_past_64_bits():
    primes = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59]
    blocks = [[[0], range(1, size + 1)] for size in primes]
    found = run(blocks, alternative="greater", permutations=99)
    assert (found.pvalue, found.statistic) == (0.01, sum((size + 3) / 2 for size in primes))


@pytest.mark.parametrize(
    ("treatments", "blocks", "n", "statistic", "normal", "exact"),
    [
        (1, 2, 2, 4.5, 0.3921, 0.3889),
        (3, 4, 2, 52, 0.2798, 0.2833),
        (2, 3, 5, 44, 0.0840, 0.0849),
        (3, 4, 5, 120, 0.0990, 0.0998),
    ],
)
@pytest.mark.filterwarnings("ignore:treatments pull opposite ways")  # as these data do
def test_the_papers_four_cases(treatments, blocks, n, statistic, normal, exact):
    """T falls by 1/n from its largest value for each treated value that a control value passes."""
    treated = np.arange(treatments * n).reshape(treatments, n)
    largest = blocks * (treated + n + 1).mean(axis=1).sum()
    passes = round(n * (largest - statistic))
    passed = np.bincount(np.arange(passes) % (blocks * n), minlength=blocks * n).reshape(blocks, n)
    data = [[row - np.linspace(0.1, 0.9, n), *treated] for row in passed]
    for method, expected in {"asymptotic": normal, "exact": exact}.items():
        found = run(data, alternative="less", method=method)
        assert found.statistic == statistic and found.pvalue == pytest.approx(expected, abs=5e-5)
