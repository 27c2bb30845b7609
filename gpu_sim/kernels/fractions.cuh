// Digamma, and the series and continued fractions of the incomplete gamma and beta functions.
// quantab/compiler/library/special.py makes those functions of them. A lane that has converged
// stands still, and one that never does gives NaN.
#pragma once
#include "angles.cuh"
#include "exponentials.cuh"

namespace quantab {

constexpr int MOST_TERMS = 4000;
constexpr float NEGLIGIBLE = 0x1p-25f;  // of a sum, which adding so little does not change

// Six steps of its recurrence lead to the asymptotic series. Left of zero, by reflection.
DEVICE Real digamma(Real x) {
  const Mask left = below(x, Real{});
  const Real a = select(left, 1.0f - x, x), far = a + 6.0f, u = 1.0f / far;
  Real steps = {};
  UNROLL for (int k = 5; k >= 0; --k) steps += 1.0f / (a + float(k));
  const Real series = u * (0.5f + u * polynomial(u * u, 1.0f / 12, -1.0f / 120, 1.0f / 252));
  const Real right = (ufunc::log(far) - series) - steps;
  if (!any_lane(left)) return right;
  const Real part = x - ufunc::rint(x);
  const Real reflected = select(is_zero(part), not_a_number(), right - PI / ufunc::tan(PI * part));
  return select(left, reflected, right);
}

// 1 / (b + a / (b + a / ...)), summed from the front by Steed's method.
struct Fraction {
  Real ratio, change, value;

  DEVICE explicit Fraction(Real b) : ratio(1.0f / b), change(ratio), value(ratio) {}
  DEVICE void extend(Real a, Real b, Mask going) {
    const Real next = 1.0f / (b + a * ratio);
    change = select(going, -a * ratio * next * change, Real{});
    ratio = next, value += change;
  }
  DEVICE Mask moves() const { return below(NEGLIGIBLE * magnitude(value), magnitude(change)); }
};

// The lower tail where x < a + 1, and else the upper, over x^a exp(-x) / gamma(a).
OUTLINE Real gamma_fraction(Real a, Real x) {
  const Mask lower = below(x, a + 1.0f);
  Real term = select(lower, 1.0f / a, Real{}), sum = term, divisor = a;
  Mask adding = lower;
  for (int k = 0; k < MOST_TERMS && any_lane(adding); k += 2) {
    UNROLL for (int turn = 0; turn < 2; ++turn) divisor += 1.0f, term *= x / divisor, sum += term;
    adding = below(NEGLIGIBLE * sum, term);
  }
  Real b = x + 1.0f - a;
  Fraction upper(b);
  Mask going = at_most(a + 1.0f, x);
  for (int k = 1; k < MOST_TERMS && any_lane(going); ++k) {
    upper.extend(float(k) * (a - float(k)), b += 2.0f, going);
    going = upper.moves();
  }
  return select(adding | going, not_a_number(), select(lower, sum, upper.value));
}

// The lower tail, over x^a (1 - x)^b / (a B(a, b)). It converges fast below the mean.
OUTLINE Real beta_fraction(Real a, Real b, Real x) {
  const Real one = splat(1.0f);
  Fraction fraction(one);
  Mask going = is_number(a + b + x);
  for (int k = 0; k < MOST_TERMS && any_lane(going); ++k) {
    const Real m = splat(float(k)), c = a + 2.0f * m;
    fraction.extend(-(a + m) * (a + b + m) * x / (c * (c + 1.0f)), one, going);
    const Mask moved = fraction.moves();
    fraction.extend((m + 1.0f) * (b - m - 1.0f) * x / ((c + 1.0f) * (c + 2.0f)), one, going);
    going = moved | fraction.moves();
  }
  return select(going, not_a_number(), fraction.value);
}

}  // namespace quantab
