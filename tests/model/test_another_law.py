"""Built-in statistics under other null laws."""

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, generate, require_compiler, require_nvrtc

import quantab
from cpu_fallback.native import NativeBackend
from gpu_sim.cuda.launcher import cuda_backends
from quantab import QuantabError
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import law_of
from quantab.compiler.library.built_in import built_in, second_rank_sum, signed_rank_sum
from quantab.store import table
from scripts.measure.kernel_report import compile_kernel

JOB = {"name": "mine", "replicates": 20_000}
LEVELS = np.array([0.05, 0.5, 0.95])


def every_routine(n):
    return [
        built_in("student_t", {"n": n}),
        built_in("robust_ta", {"n": n}),
        *(built_in("robust_tb", {"n": n, "pairs": each}) for each in ("distinct", "inclusive")),
        built_in("m_location", {"n": n, "psi": "tukey"}),
        built_in("m_two_sample", {"n1": 2, "n2": n - 2, "psi": "hampel"}),
        *(built_in(f"gumbel_{each}", {"n": n, "moments": "exact"}) for each in ("t2", "sp_blom")),
        built_in("gumbel_censored_ad", {"n": n, "failures": n - 1, "moments": "exact"}),
        signed_rank_sum,
        lambda x: second_rank_sum(x[:, :2], x[:, 2:]),
    ]


def assert_routines_agree(backend, n):
    functions = every_routine(n)
    law = law_of(stats.norm(-0.1, 2))
    found = backend.values(compiled_kernel(functions, [n], law), 1, 0, 200)
    samples = law.draw(1, np.arange(200), n)
    np.testing.assert_allclose(found, [f(samples) for f in functions], rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("n", [4, 9, 70])
def test_each_routine_agrees_with_its_formula_sign_and_all(n):
    require_compiler()
    assert_routines_agree(NativeBackend(), n)


def test_the_gpus_ptx_agrees_too_past_its_longest_network(two_cards):
    assert_routines_agree(*cuda_backends([0]), 70)


def test_the_routines_compile_under_nvrtc():
    """Optimising so many takes ten times as long, and could only remove a use of float64."""
    options = ["--Ofast-compile=max"] if require_nvrtc() >= (12, 9) else []
    kernel = compiled_kernel(every_routine(9), [9], law_of(stats.norm()))
    assert ".f64" not in compile_kernel(kernel, 86, *options).ptx


@pytest.mark.parametrize("fused", [None, False])
def test_students_t_off_centre_is_the_noncentral_t(tmp_path, fused):
    generate("student_t", null=stats.norm(-0.5), n=[4, 9], fused=fused, out=tmp_path, **JOB)
    found = quantab.null_distribution("mine", n=9, tables=tmp_path).ppf(LEVELS)
    error = np.sqrt(LEVELS * (1 - LEVELS) / JOB["replicates"])
    assert_normal_sized((stats.nct.cdf(found, 8, -1.5) - LEVELS) / error)
    assert [each.name for each in tmp_path.glob("*.parquet")] == ["mine.parquet"]


@pytest.mark.parametrize(
    ("statistic", "null", "setting", "sizes"),
    [
        ("gumbel_ad", stats.gumbel_l(3, 2), {"n": 8}, {"n": 8}),
        ("gumbel_censored_ks", stats.gumbel_l(), {"n": 10, "failures": 6}, {"n": 10}),
        ("m_two_sample", stats.norm(3, 2), {"n1": 4, "n2": 6, "psi": "tukey"}, {"n1": 4, "n2": 6}),
        ("m_slope", stats.norm(), {"x": [0, 1, 2, 4, 9]}, {"n": 5}),
    ],
)
def test_the_usual_law_gives_the_usual_table(tmp_path, statistic, null, setting, sizes):
    generate(statistic, null=null, fused=False, out=tmp_path, **setting, **JOB)
    found = quantab.null_distribution("mine", tables=tmp_path, **sizes).ppf(LEVELS)
    levels = quantab.null_distribution(statistic, **setting).cdf(found)
    assert_normal_sized((levels - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) / JOB["replicates"]))


def test_the_definition_names_the_statistic_and_the_law_however_it_is_written(tmp_path):
    for n, null in [(4, stats.t(5, 0, 2)), (5, stats.t(scale=2.0, df=5))]:
        generate("robust_tb", null=null, n=n, fused=False, out=tmp_path, **JOB)
    made = table.read(tmp_path / "mine.parquet")
    assert made.definition == "robust_tb, pairs=distinct, with samples from t(df=5.0, scale=2.0)"
    assert set(made.rows["n"]) == {4, 5}


@pytest.mark.parametrize(
    ("statistic", "options", "cause"),
    [
        ("robust_tb", {"name": None}, "needs a name"),
        ("robust_tb", {"null": None}, "only if you also give null"),
        ("robust_tb", {"name": "robust_ta"}, "choose another name"),
        ("robust_tb", {"method": "conditional"}, "rests on the usual null law"),
        ("robust_tb", {"psi": "huber"}, "psi is not an option here"),
        ("robust_tb", {"n": 3}, "n must be"),
        ("m_location", {"psi": ["huber", "tukey"]}, "one value of psi"),
        ("block_design", {}, "its law is exact"),
        ("gumbel", {}, "one statistic at a time"),
    ],
)
def test_refusals(tmp_path, statistic, options, cause):
    with pytest.raises(QuantabError, match=cause):
        generate(statistic, out=tmp_path, **{**JOB, "null": stats.laplace(), "n": 5, **options})


def test_one_table_follows_another_in_a_process():
    for name in ("student_t", "robust_tb"):
        assert len(generate(name, null=stats.laplace(), n=5, name="mine", replicates=1000))
