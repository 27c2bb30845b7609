// The built-in statistics as routines of a compiled kernel: see
// quantab/compiler/library/built_in.py. Each leaves its results at the start of the sample, with
// their signs, for the law may be skewed.
#pragma once
#include "gumbel.cuh"
#include "m_test.cuh"
#include "order.cuh"
#include "robust_t.cuh"

namespace quantab {

template <class Estimator>
OUTLINE void studentised(Real* x, int n, const float* constants) {
  const Estimate found = Estimator::estimate(x, n, constants);
  x[0] = square_root(splat(float(n))) * found.location / found.scale;
}

template <class Psi>
OUTLINE void m_location(Real* y, int n, const float*) {
  y[0] = MLocation<Psi>::with_sign(y, n);
}

// It needs room for 2n, and for the sort's padding.
template <class Psi>
OUTLINE void m_slope(Real* y, int n, const float* design) {
  y[0] = MSlope<Psi>::with_sign(y, y + n, n, design);
}

template <class Statistics>
OUTLINE void gumbel_fit(Real* z, int n, const float* constants) {
  sort_values(z, n);
  const Real origin = z[1];  // no statistic depends on it, and float32 gains digits without it
  for (int i = 0; i < n; ++i) z[i] -= origin;
  Real out[Gumbel::outputs];
  Statistics::evaluate(z, n, constants, out);
  // A maximum would drop a NaN, so T1's is added back.
  for (int k = 0; k < Gumbel::outputs; ++k) z[k] = out[k] + 0.0f * out[Gumbel::t1];
}

// Given n marks and then n values: the sum of the ranks of those whose mark is 1, if there are no
// ties. Each mark goes through the sort as its value's last bit.
OUTLINE void marked_rank_sum(Real* marks, int n) {
  Real* x = marks + n;
  for (int i = 0; i < n; ++i) {
    const Bits odd = bits_of(x[i]) | 1u;
    x[i] = select(below(splat(0.5f), marks[i]), real_of(odd), real_of(odd ^ 1u));
  }
  sort(x, n);
  Real total = splat(0.0f);
  for (int i = 0; i < n; ++i) total += float(i + 1) * to_real(Int(bits_of(x[i]) & 1u));
  marks[0] = total;
}

}  // namespace quantab
