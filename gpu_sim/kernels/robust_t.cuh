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
    sort(x, n);
    return of_sorted(x, n, int(constants[0]), guess(x, n, constants));
  }

  // At the median sum and the median distance of a sorted sample.
  template <class Row>
  static DEVICE Estimate guess(Row x, int n, const float* constants) {
    Estimate found = {};
    for (int i = 0; i < n; ++i) {
      found.location += constants[1 + i] * x[i];
      found.scale += constants[1 + n + i] * x[i];
    }
    return found;
  }

  template <class Row>
  static DEVICE Estimate of_sorted(Row x, int n, int inclusive, Estimate guessed) {
    Real sum = guessed.location, shamos = guessed.scale;
    const bool has_sum = !inclusive && by_any_network<SumNetwork, 1>(x, n, sum);
    const bool has_shamos = !inclusive && by_any_network<DistanceNetwork, -1>(x, n, shamos);
    const int size = n * (n - 1) / 2 + inclusive * n;
    // Neighbouring pairs lie 1 / (size density) apart. In units of the median distance, with q the
    // normal quartile, that density is q phi(0) = 1 / 3.7 at the median of normal sums, and
    // 2 q phi(q) = 1 / 2.3 at that of distances. These steer the search, and never move its answer.
    const Real gap = guessed.scale * (1.0f / float(size));
    if constexpr (HAS_ONE_LANE) x[n] = not_a_number();  // where a walk stops
    if (!has_sum) sum = pairwise_median(Sums<Row>{x, n, inclusive}, 0, size, sum, 3.7f * gap);
    if (!has_shamos) {
      shamos = pairwise_median(Differences<Row>{x, n}, n * n - size, size, shamos, 2.3f * gap);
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
    standardise(Estimator::estimate(x, n, constants), classical, n, out);
  }

  static DEVICE void standardise(Estimate found, Estimate classical, int n, Real* out) {
    const Real unit = 1.0f / classical.scale;
    out[Cells::shift] =
        magnitude(square_root(splat(float(n))) * (found.location - classical.location) * unit);
    out[Cells::scale] = found.scale * unit;
  }
};

// The guesses have a shift and a scale too, whose moments are known.
template <class Estimator>
struct Controlled : Conditional<Estimator> {
  using Cells = ControlledCells;

  template <class Row>
  static DEVICE void evaluate(Row x, int n, const float* constants, Real* out) {
    const Estimate classical = mean_and_deviation(x, n);
    sort(x, n);
    const Estimate guessed = Estimator::guess(x, n, constants);
    Real near[2];
    Controlled::standardise({0.5f * guessed.location, guessed.scale}, classical, n, near);
    out[2] = splat(1.0f);
    out[3] = near[Cells::scale];
    out[4] = near[Cells::scale] * near[Cells::scale];
    out[5] = near[Cells::shift] * near[Cells::shift];
    const Estimate found = Estimator::of_sorted(x, n, int(constants[0]), guessed);
    Controlled::standardise(found, classical, n, out);
  }
};

}  // namespace quantab
