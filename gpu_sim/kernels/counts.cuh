// Poisson and binomial counts whose parameters differ from value to value, by inversion.
// Each is the quantile at a normal deviate's probability, which keeps its digits in both tails.
#pragma once
#include "fractions.cuh"
#include "special.cuh"

namespace quantab {

// A law on 0, 1, ... in which P(k + 1) / P(k) = odds (trials - k * slope) / (k + 1).
struct Counting {
  Real odds, trials;
  float slope;

  struct Point {
    Real count, weight;
  };

  DEVICE Point beside(Point from, Mask upwards) const {
    const Real lower = select(upwards, from.count, from.count - 1.0f);
    const Real rising = odds * (trials - lower * slope), falling = lower + 1.0f;
    const Real ratio = select(upwards, rising, falling) / select(upwards, falling, rising);
    return {select(upwards, falling, lower), from.weight * ratio};
  }

  // Goes out from the mode to the last weight that matters, and adds up those on the way.
  DEVICE Point end(Real mode, Mask upwards, Real negligible, Real& total) const {
    Point at = {mode, splat(1.0f)};
    for (int step = 0;; ++step) {
      const Point next = beside(at, upwards);
      const Mask going = below(negligible, next.weight);
      if (step == MOST_TERMS) total = select(going, not_a_number(), total);
      if (step == MOST_TERMS || !any_lane(going)) return at;
      at = {select(going, next.count, at.count), select(going, next.weight, at.weight)};
      total += select(going, next.weight, Real{});
    }
  }

  // Most counts are small, and are found from P(0) upwards.
  DEVICE Real quantile(Real at_zero, Real mode, Real deviate) const {
    const Mask is_easy = below(splat(1e-7f), at_zero) & below(deviate, splat(3.0f));
    Real left = select(is_easy, ufunc::ndtr(deviate) - at_zero, Real{}), weight = at_zero;
    Int count = {};
    for (float k = 0; k < MOST_TERMS && any_lane(below(Real{}, left)); ++k) {
      count = tally(count, below(Real{}, left));
      weight *= greater(odds * (trials - k * slope), Real{}) * (1.0f / (k + 1.0f));
      left -= weight;
    }
    if (all_lanes(is_easy)) return to_real(count);
    return select(is_easy, to_real(count), from_its_tail(mode, deviate));
  }

  // Summed from the far end, so that it keeps its digits. A law that is too wide gives NaN.
  DEVICE Real from_its_tail(Real mode, Real deviate) const {
    const Real tail = ufunc::ndtr(-magnitude(deviate)), negligible = 1e-7f * tail;
    const Mask is_lower = below(deviate, Real{});
    Real total = splat(1.0f);
    const Point least = end(mode, below(Real{}, Real{}), negligible, total);
    const Point most = end(mode, at_most(Real{}, Real{}), negligible, total);
    Point at = {select(is_lower, least.count, most.count),
                select(is_lower, least.weight, most.weight)};
    Real left = tail * total - at.weight;
    for (int step = 0; step < 2 * MOST_TERMS && any_lane(below(Real{}, left)); ++step) {
      const Point next = beside(at, is_lower);
      const Mask going = below(Real{}, left);
      at = {select(going, next.count, at.count), select(going, next.weight, Real{})};
      left -= at.weight;
    }
    return select(at_most(left, Real{}), at.count, not_a_number());
  }
};

OUTLINE Real poisson_count(Real mean, Real deviate) {
  return Counting{mean, splat(1.0f), 0.0f}.quantile(ufunc::exp(-mean), ufunc::floor(mean), deviate);
}

// The rarer outcome is counted, so that the odds are finite.
OUTLINE Real binomial_count(Real trials, Real p, Real deviate) {
  const Mask flips = below(splat(0.5f), p);
  const Real rarer = select(flips, 1.0f - p, p), mode = ufunc::floor((trials + 1.0f) * rarer);
  const Counting law = {rarer / (1.0f - rarer), trials, 1.0f};
  const Real count = law.quantile(ufunc::exp(trials * ufunc::log1p(-rarer)), mode,
                                  select(flips, -deviate, deviate));
  return select(flips, trials - count, count);
}

}  // namespace quantab
