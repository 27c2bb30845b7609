// Medians of a sorted sample's distinct pairs, by networks that seldom fail on normal data.
// They are for the CPU alone: a GPU compiles one text for eight sizes.
#pragma once
#include "../../gpu_sim/kernels/sort.cuh"
#include "halving_networks.h"

#define HALVES_PAIRS

namespace quantab {

// Sets the exact median of x[i] + Sign x[j], if there is a network for n and it halves the pairs
// in every lane. If it fails in any, `median` is left just under the answer, for a walk to start
// at.
template <int Sign>
DEVICE bool by_halving(const Real* x, int n, Real& median) {
  if (n < LEAST_HALVED || n > MOST_HALVED) return false;
  Real lower, upper;  // the greatest of the lower half, and the least of the upper
  (Sign > 0 ? HALVING_SUMS : HALVING_DISTANCES)[n - LEAST_HALVED](x, lower, upper);
  if (!all_lanes(at_most(lower, upper))) {
    median = lesser(lower, upper) - 1e-6f * (x[n - 1] - x[0]);
    return false;
  }
  const bool is_odd = n * (n - 1) / 2 % 2;
  median = is_odd ? lower : 0.5f * (lower + upper);
  return true;
}

}  // namespace quantab
