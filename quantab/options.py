"""The words that options take: as types for checkers, and as tuples for checking at run time."""

from typing import Literal, get_args

from cpu_fallback.formulas.m_test import SCORES

Alternative = Literal["two-sided", "less", "greater"]
NanPolicy = Literal["raise", "omit"]
Undefined = Literal["raise", "nan"]

RobustStatistic = Literal["ta", "tb"]
Pairs = Literal["distinct", "inclusive"]

Kind = Literal["min", "max", "weibull"]
GumbelStatistic = Literal["t1", "t2", "cvm", "ad", "ks", "sp", "sp_blom"]
Moments = Literal["exact", "approximate"]
Rounding = Literal["nearest", "up", "down"]

Psi = Literal["huber", "hampel", "tukey"]  # for type checkers alone: SCORES is the list
MMethod = Literal["finite", "asymptotic"]

Fitting = Literal["auto", "least_squares", "likelihood"]
BlockMethod = Literal["auto", "exact", "permutation", "asymptotic"]
BlockStatistic = Literal["auto", "mean_ranks", "rank_sums"]

TableMethod = Literal["plain", "conditional", "exact"]
BackendName = Literal["auto", "cuda", "native", "numpy"]

Errors = Literal["normal", "laplace", "cauchy", "logistic"]
LocationTest = Literal[
    "student_t", "wilcoxon", "robust_ta", "robust_tb", "m_huber", "m_hampel", "m_tukey"
]
FitTest = Literal[
    "gumbel_t1", "gumbel_t2", "gumbel_cvm", "gumbel_ad", "gumbel_ks", "gumbel_sp", "gumbel_sp_blom"
]
PowerTest = Literal[LocationTest, FitTest, "gumbel"]

ALTERNATIVES: tuple[Alternative, ...] = get_args(Alternative)
KINDS: tuple[Kind, ...] = get_args(Kind)
ROUNDINGS: tuple[Rounding, ...] = get_args(Rounding)
FITTINGS: tuple[Fitting, ...] = get_args(Fitting)
M_METHODS: tuple[MMethod, ...] = get_args(MMethod)
BLOCK_METHODS: tuple[BlockMethod, ...] = get_args(BlockMethod)
BLOCK_STATISTICS: tuple[BlockStatistic, ...] = get_args(BlockStatistic)
TABLE_METHODS: tuple[TableMethod, ...] = get_args(TableMethod)
ERRORS: tuple[Errors, ...] = get_args(Errors)
PSI_OF_TEST = {f"m_{psi}": psi for psi in SCORES}
LOCATION_TESTS = ("student_t", "wilcoxon", "robust_ta", "robust_tb", *PSI_OF_TEST)
FIT_TESTS: tuple[FitTest, ...] = get_args(FitTest)
