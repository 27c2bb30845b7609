// Score M-tests. cpu_fallback/formulas/m_test.py has the formulas.
#pragma once
#include "cells.cuh"
#include "draws.cuh"
#include "estimators.cuh"

namespace quantab {

// The usual corner, which gives 95% efficiency at the normal law.
struct Huber {
  static constexpr float k = 1.345f;
  static DEVICE Real psi(Real u) { return clamp(u, k); }
  static DEVICE Real slope(Real u) {
    return select(below(magnitude(u), splat(k)), splat(1.0f), splat(0.0f));
  }
};

// Corners at 2, 4 and 8.
struct Hampel {
  static DEVICE Real psi(Real u) {
    const Real bound = clamp(4.0f - 0.5f * magnitude(u), splat(0.0f), splat(2.0f));
    return clamp(u, -bound, bound);
  }
  static DEVICE Real slope(Real u) {
    const Mask falling = below(magnitude(magnitude(u) - 6.0f), splat(2.0f));
    return select(below(magnitude(u), splat(2.0f)), splat(1.0f),
                  select(falling, splat(-0.5f), splat(0.0f)));
  }
};

// The biweight. Its usual k gives 95% efficiency at the normal law.
struct Tukey {
  static constexpr float k = 4.685f;
  static DEVICE Real weight(Real u) {
    return greater(1.0f - u * u * (1.0f / (k * k)), splat(0.0f));
  }
  static DEVICE Real psi(Real u) { return u * weight(u) * weight(u); }
  static DEVICE Real slope(Real u) { return weight(u) * (5.0f * weight(u) - 4.0f); }
};

// Each under its name in the formulas, which is its own in lower case.
#define EACH_PSI(M, X) M(X, huber, Huber) M(X, hampel, Hampel) M(X, tukey, Tukey)

// The root of sum psi(u - theta) that is met first, going downhill from 0; NaN if not found.
// Newton steps are kept short, so as not to jump a root, and inside the bracket found so far.
template <class Psi>
DEVICE Real m_estimate(const Real* u, int n) {
  const Real zero = splat(0.0f), tolerance = splat(1e-5f);
  Real theta = zero, low = splat(-LARGE), high = splat(LARGE), moved = splat(LARGE);
  for (int iteration = 0; iteration < 60 && any_lane(below(tolerance, moved)); ++iteration) {
    Real score = zero, slope = zero;
    for (int i = 0; i < n; ++i) {
      score += Psi::psi(u[i] - theta);
      slope += Psi::slope(u[i] - theta);
    }
    const Mask rightwards = below(zero, score);
    low = select(rightwards, theta, low);
    high = select(rightwards, high, theta);
    const Real step = clamp(score / greater(slope, splat(1e-3f)), 0.25f);
    const Real newton = theta + step;
    const Mask safe =
        (below(low, newton) & below(newton, high)) | at_most(magnitude(step), tolerance);
    // A lane that has converged stands still, so no result depends on the neighbouring lanes.
    const Real next =
        select(below(tolerance, moved), select(safe, newton, 0.5f * (low + high)), theta);
    moved = magnitude(next - theta);
    theta = next;
  }
  return select(below(tolerance, moved), not_a_number(), theta);
}

// Replaces y by (y - median) / S, and returns where 0 then lies. `scratch` is a copy of y, or y.
DEVICE Real standardise(Real* y, Real* scratch, int n) {
  const Estimate found = median_and_mad(scratch, n);
  const Real unit = NORMAL_QUARTILE / found.scale;
  for (int i = 0; i < n; ++i) y[i] = (y[i] - found.location) * unit;
  return -found.location * unit;
}

// The clamps in psi would turn a NaN into a number, so one in `theta` or `origin` is added back.
DEVICE Real score_ratio(Real score, Real squares, Real theta, Real origin) {
  return score / square_root(squares) + 0.0f * (theta + origin);
}

template <class Psi>
struct MLocation {
  using Law = Normal;
  using Cells = ValueCells;
  static constexpr int outputs = 1, copies = 1;

  static DEVICE void evaluate(Real* y, int n, const float*, Real* out) {
    *out = magnitude(with_sign(y, n));
  }

  static DEVICE Real with_sign(Real* y, int n) {
    const Real origin = standardise(y, y, n);
    const Real theta = m_estimate<Psi>(y, n);
    Real score = splat(0.0f), squares = splat(0.0f);
    for (int i = 0; i < n; ++i) {
      const Real psi = Psi::psi(y[i] - theta);
      squares += psi * psi;
      score += Psi::psi(y[i] - origin);
    }
    return score_ratio(score, squares, theta, origin);
  }
};

// Constants: the design, centred and scaled to a mean square of one.
template <class Psi>
struct MSlope {
  using Law = Normal;
  using Cells = ValueCells;
  static constexpr int outputs = 1, copies = 2;

  static DEVICE void evaluate(Real* y, int n, const float* design, Real* out) {
    *out = magnitude(with_sign(y, y + CAPACITY, n, design));
  }

  static DEVICE Real with_sign(Real* y, Real* sorted, int n, const float* design) {
    for (int i = 0; i < n; ++i) sorted[i] = y[i];
    const Real origin = standardise(y, sorted, n);
    const Real theta = m_estimate<Psi>(y, n);
    Real score = splat(0.0f), squares = splat(0.0f);
    for (int i = 0; i < n; ++i) {
      const Real psi = Psi::psi(y[i] - theta);
      squares += psi * psi;
      score += design[i] * psi;
    }
    return score_ratio(score, squares, theta, origin);
  }
};

}  // namespace quantab
