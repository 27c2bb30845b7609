from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, generate, z_limit

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.engine.jobs import Job
from quantab.engine.scheduling import pacing
from quantab.engine.scheduling.pacing import Pace
from quantab.model.model import Model
from quantab.store.fingerprint import fingerprint

JOB = {"name": "mine", "null": stats.norm(), "n": 5, "replicates": 20_000, "fused": False}


def largest(x):
    return x.max(axis=1)


@pytest.mark.parametrize(
    ("function", "null", "truth"),
    [
        (lambda x: x.mean(axis=1) - 50, stats.norm(), stats.norm(-50, 5**-0.5)),
        (lambda x: 1 - 1e-9 * x[:, 0], stats.expon(), stats.weibull_max(1, 1, 1e-9)),
        (
            lambda x: 1e9 + x[:, 0],
            lambda rng, shape: rng.normal(0, 1e-2, shape),
            stats.norm(1e9, 1e-2),
        ),
        (lambda x: x[:, 0] / x[:, 1], stats.norm(), stats.cauchy()),
        (lambda x: x[:, 0] ** 8, stats.uniform(), stats.powerlaw(1 / 8)),
    ],
)
def test_quantiles_are_accurate_wherever_the_values_lie(function, null, truth):
    rows = generate(function, **JOB | {"null": null, "replicates": 5e5})
    # On the scale of p, where the error is binomial whatever the tail's shape.
    binomial = np.sqrt(rows.p * (1 - rows.p) / 5e5)
    assert_normal_sized((truth.cdf(rows["quantile"]) - rows.p) / binomial)
    ratio = rows.std_error * truth.pdf(rows["quantile"]) / binomial
    assert np.median(ratio) == pytest.approx(1, abs=0.05)


def test_a_discrete_statistic_gets_its_own_values():
    rows = generate(
        lambda x: (x > 0).sum(axis=1) - 7, **JOB | {"n": 12, "replicates": 5e5, "out": "out"}
    )
    truth, doubt = stats.binom(12, 0.5, loc=-7), z_limit(200) * np.sqrt(rows.p * (1 - rows.p) / 5e5)
    assert (rows["quantile"] % 1 == 0).all()
    ends = np.clip([rows.p - doubt, rows.p + doubt], 1e-12, 1)  # a thin tail's may pass 0 or 1
    assert rows["quantile"].between(*truth.ppf(ends)).all()
    assert rows.query("p == 0.5").std_error.item() == 0

    atoms = np.arange(-6, 4)
    found, exact = (
        quantab.null_distribution("mine", n=12, tables="out").cdf(atoms),
        truth.cdf(atoms),
    )
    doubt = z_limit(len(atoms)) * np.sqrt(exact * (1 - exact) / 5e5)
    assert (np.abs(found - exact) <= doubt).all()


def test_threads_chunks_and_resuming_change_nothing(monkeypatch):
    expected, spans, count = generate(largest, threads=1, **JOB), [], Job.count
    generate(largest, **JOB | {"replicates": 7001, "out": "out"})
    monkeypatch.setattr(pacing.Pace, "size", lambda self, job: 3001)
    monkeypatch.setattr(Job, "count", lambda *a: spans.append(a[3] - a[2]) or count(*a))
    assert generate(largest, threads=3, out="out", **JOB).equals(expected)
    assert sum(spans) == 20_000 - 7001


def test_a_changed_function_never_resumes():
    def capped(limit):  # so far out that the pilot sees no difference
        return lambda x: np.minimum(x[:, 0], limit)

    generate(capped(5.0), out="out", **JOB | {"n": [5, 6]})
    with pytest.warns(QuantabWarning) as caught:
        generate(capped(5.5), out="out", **JOB)
    assert "another revision" in str(caught[0].message)
    assert "earlier version of the function" in str(caught[1].message)
    assert set(quantab.load_table("mine", tables="out").n) == {5}


def test_fingerprints_follow_code_and_all_that_it_refers_to():
    def defined(text):
        scope = {"partial": partial, "np": np, "__name__": "theirs"}
        exec(text, scope)
        return fingerprint(scope["f"])

    texts = [
        *(f"def f(x): return x + {k}" for k in (1, 2)),
        *(f"k = np.array([{k}])\ndef g(x): return x + k\ndef f(x): return g(x)" for k in (1, 2)),
        *(f"def f(x, k={k}): return x + k" for k in (1, 2)),
        *(f"f = partial(np.quantile, q=0.{k})" for k in (1, 2)),
        *(f"class F:\n def __call__(s, x): return x + s.k\nf = F(); f.k = {k}" for k in (1, 2)),
    ]
    assert len({defined(text) for text in texts}) == len(texts)
    assert [defined(text) for text in texts] == [defined(f"\n\n{text}") for text in texts]
    assert fingerprint(stats.t(3)) == fingerprint(stats.t(3)) != fingerprint(stats.t(4))


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (lambda x: x.mean(), {}, r"one value per row.*shape \(\)"),
        (lambda x: x, {}, "one value per row"),
        (lambda x: np.where(x[:, 0] > 1, np.nan, 0), {}, r"gave NaN for \d+ of 4,096"),
        (lambda x: (x - x.mean(axis=1)).max(axis=1), {}, "is keepdims=True missing"),
        (lambda x: x[:, 0] + np.inf, {}, "gave infinity"),
        (lambda x: None, {}, "is a return statement missing"),
        (lambda x: x[:, 0] * 1j, {}, "real numbers"),
        (largest, {"null": None}, "give null"),
        (largest, {"null": lambda rng, shape: rng.random(3)}, "the law gave shape"),
        (largest, {"null": lambda rng, shape: stats.norm.rvs(size=shape)}, "two answers"),
        (largest, {"name": "../escape"}, "needs a name"),
        (largest, {"name": "Robust_TA"}, "built-in"),
        (largest, {"method": "conditional"}, "does not apply"),
    ],
)
def test_mistakes_are_clear_errors(function, options, cause):
    with pytest.raises(QuantabError, match=cause):
        generate(function, **JOB | options)


def test_a_sampler_that_fails_is_told_how_it_is_called():
    with pytest.raises(TypeError, match=r"called as f\(rng, shape\)"):
        generate(largest, **JOB | {"null": np.random.normal})


def test_short_chunks_do_not_work_out_a_block_again(monkeypatch):
    """As a costly function's chunks are short."""
    monkeypatch.setattr(Pace, "size", lambda *_: 500)
    blocks, values = [], Model.values

    def noted(self, seed, start, stop, through):
        blocks.extend(range(start // self.block_rows, (stop - 1) // self.block_rows + 1))
        return values(self, seed, start, stop, through)

    monkeypatch.setattr(Model, "values", noted)
    generate(lambda x: x[:, 0], name="first", null=stats.norm(), n=5, replicates=2e4, fused=False)
    assert sorted(each for each in blocks if each) == [1, 2, 3, 4]
