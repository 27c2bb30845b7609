// Every kernel, under the name that Python asks for it by.
//
// A kernel has a `Law` that draws its sample, an `evaluate` that may overwrite the sample and has
// room for `copies` of it, and `outputs` histograms of its `Cells`. A symmetric statistic is
// folded: evaluate gives |T|.
#pragma once
#include "gumbel.cuh"
#include "m_test.cuh"
#include "robust_t.cuh"

namespace quantab {

#define M_KERNELS(X, psi, Psi) X(m_location_##psi, MLocation<Psi>) X(m_slope_##psi, MSlope<Psi>)

#define EACH_KERNEL(X)                                      \
  X(student_t, Plain<MeanDeviation>)                        \
  X(robust_ta, Plain<MedianMad>)                            \
  X(robust_tb, Plain<HodgesLehmannShamos>)                  \
  X(robust_ta_conditional, Conditional<MedianMad>)          \
  X(robust_tb_conditional, Controlled<HodgesLehmannShamos>) \
  X(gumbel, Gumbel)                                         \
  X(gumbel_censored, CensoredGumbel)                        \
  EACH_PSI(M_KERNELS, X)                                    \
  X(normal_floor, Floor<Normal>)                            \
  X(gumbel_floor, Floor<SortedGumbel>)

// Draws a sample and does next to nothing with it: the benchmark's floor.
template <class Drawn>
struct Floor {
  using Law = Drawn;
  using Cells = ValueCells;
  static constexpr int outputs = 1, copies = 1;

  static DEVICE void evaluate(Real* x, int n, const float*, Real* out) {
    Real total = splat(0.0f);
    for (int i = 0; i < n; ++i) total += x[i];
    *out = magnitude(total);
  }
};

// The face that the entry points see. Its one size is n.
template <class Kernel>
struct BuiltIn {
  using Law = typename Kernel::Law;
  using Cells = typename Kernel::Cells;
  static constexpr int outputs = Kernel::outputs, room = Kernel::copies * CAPACITY;

  template <class Row>
  static DEVICE void evaluate(Row x, const int* sizes, const float* constants, Real* out) {
    Kernel::evaluate(x, *sizes, constants, out);
  }
};

namespace named {
#define NAME(name, type) using name = BuiltIn<type>;
EACH_KERNEL(NAME)
}  // namespace named

template <template <class> class Method>
constexpr bool READS_BY_DATA<BuiltIn<Method<HodgesLehmannShamos>>> = true;

}  // namespace quantab
