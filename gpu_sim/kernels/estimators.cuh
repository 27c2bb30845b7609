// Estimators of location and scale.
#pragma once
#include "sort.cuh"

namespace quantab {

constexpr float NORMAL_QUARTILE = 0.674489750196082f;  // the normal law's 0.75 quantile

struct Estimate {
  Real location, scale;
};

template <class Row>
DEVICE Estimate mean_and_deviation(Row x, int n) {
  Real total = splat(0.0f), squares = splat(0.0f);
  for (int i = 0; i < n; ++i) total += x[i];
  const Real mean = total * (1.0f / float(n));
  for (int i = 0; i < n; ++i) squares += (x[i] - mean) * (x[i] - mean);
  return {mean, square_root(squares * (1.0f / float(n - 1)))};
}

// The k values nearest a centre are neighbours in the sorted sample, so the k-th smallest distance
// needs no second sort: it is the least, over windows of k values, of the farther end's distance.
DEVICE Real kth_distance(const Real* sorted, int n, Real centre, int k) {
  Real least = splat(LARGE);
  for (int i = 0; i <= n - k; ++i) {
    least = lesser(least, greater(centre - sorted[i], sorted[i + k - 1] - centre));
  }
  return least;
}

// Sorts x. The MAD is unscaled.
DEVICE Estimate median_and_mad(Real* x, int n) {
  sort(x, n);
  const Real median = 0.5f * (x[(n - 1) / 2] + x[n / 2]);
  const Real upper = kth_distance(x, n, median, n / 2 + 1);
  return {median, n % 2 ? upper : 0.5f * (kth_distance(x, n, median, n / 2) + upper)};
}

}  // namespace quantab
