// Statistics of the form sqrt(n) location / scale.
// cpu_fallback/formulas/robust_t.py has the formulas.
#pragma once
#include "cells.cuh"
#include "draws.cuh"
#include "estimators.cuh"
#include "pairwise.cuh"
#include "small_pairs.cuh"

namespace quantab {

// Each `estimate` folds its statistic's constant into the scale.
struct MeanDeviation {
  static DEVICE Estimate estimate(Real* x, int n, const float*) { return mean_and_deviation(x, n); }
};

struct MedianMad {
  static DEVICE Estimate estimate(Real* x, int n, const float*) {
    const Estimate found = median_and_mad(x, n);
    return {found.location, found.scale * (1.2533141373155f / NORMAL_QUARTILE)};  // sqrt(pi / 2)
  }
};

// Constants: 1 for inclusive pairs or else 0, then the weights of two L-estimators that come close
// to the answers on normal data.
struct HodgesLehmannShamos {
  template <class Row>
  static DEVICE Estimate estimate(Row x, int n, const float* constants) {
    const int pairs_flag = 0, sum_weights = 1, difference_weights = 1 + n;  // places in constants
    sort(x, n);
    const int inclusive = int(constants[pairs_flag]);
    Real sum = {}, shamos = {};
    const bool has_sum = !inclusive && by_network<SumNetwork, 1, MOST_FOR_SUMS>(x, n, sum);
    if (inclusive || !by_network<DistanceNetwork, -1, MOST_FOR_DISTANCES>(x, n, shamos)) {
      Real sum_guess = splat(0.0f), difference_guess = splat(0.0f);
      for (int i = 0; i < n; ++i) {
        sum_guess += constants[sum_weights + i] * x[i];
        difference_guess += constants[difference_weights + i] * x[i];
      }
      const int size = n * (n - 1) / 2 + inclusive * n;
      // Neighbouring pairs lie 1 / (size density) apart. In units of the median distance, with q
      // the normal quartile, that density is q phi(0) = 1 / 3.7 at the median of normal sums, and
      // 2 q phi(q) = 1 / 2.3 at that of distances. These steer the search, and never move its
      // answer.
      const Real gap = difference_guess * (1.0f / float(size));
      if constexpr (HAS_ONE_LANE) x[n] = not_a_number();  // where a walk stops
      if (!has_sum)
        sum = pairwise_median(Sums<Row>{x, n, inclusive}, 0, size, sum_guess, 3.7f * gap);
      shamos =
          pairwise_median(Differences<Row>{x, n}, n * n - size, size, difference_guess, 2.3f * gap);
    }
    return {0.5f * sum, shamos * (0.72360125455827f / NORMAL_QUARTILE)};  // sqrt(pi / 6)
  }
};

template <class Estimator>
struct Plain {
  using Law = Normal;
  using Cells = ValueCells;
  static constexpr int outputs = 1, copies = 1;

  template <class Row>
  static DEVICE void evaluate(Row x, int n, const float* constants, Real* out) {
    const Estimate found = Estimator::estimate(x, n, constants);
    *out = magnitude(square_root(splat(float(n))) * found.location / found.scale);
  }
};

// Given the standardised residuals, the statistic is (Student's t + shift) / scale.
template <class Estimator>
struct Conditional {
  using Law = Normal;
  using Cells = ShiftScaleCells;
  static constexpr int outputs = 1, copies = 1;

  template <class Row>
  static DEVICE void evaluate(Row x, int n, const float* constants, Real* out) {
    const Estimate classical = mean_and_deviation(x, n);
    const Estimate found = Estimator::estimate(x, n, constants);
    const Real unit = 1.0f / classical.scale;
    out[Cells::shift] =
        magnitude(square_root(splat(float(n))) * (found.location - classical.location) * unit);
    out[Cells::scale] = found.scale * unit;
  }
};

}  // namespace quantab
