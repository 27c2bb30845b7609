// Exact medians of the pairwise sums and differences of a sorted sample, storing no pairs.
//
// The pairs form a matrix x[column] + offset(row) that rises along each row and falls down each
// column, so those at most a trial value lie left of a staircase. A walk down the staircase touches
// only the band where the lanes disagree: O(n) pairs for a single lane. Cheap counting walks steer
// the trial value to just under the median, and one exact walk collects the next few pairs.
#pragma once
#include "sort.cuh"

namespace quantab {

[[maybe_unused]] constexpr bool HAS_ONE_LANE = sizeof(Real) == sizeof(float);  // a GPU's thread

// x[i] + x[j] for j < i, or j <= i. Rows go from the largest value down.
template <class Row>
struct Sums {
  static constexpr bool triangular = true;
  static constexpr int sign = 1;
  Row x;
  int n, inclusive;

  DEVICE Real offset(int row) const { return x[n - 1 - row]; }
  DEVICE int length(int row) const { return n - 1 - row + inclusive; }
  DEVICE int steps() const { return length(0); }  // from the corner to the diagonal
};

// x[j] - x[i] for all i and j. The negative half costs nothing, as the walk never goes there.
template <class Row>
struct Differences {
  static constexpr bool triangular = false;
  static constexpr int sign = -1;
  Row x;
  int n;

  DEVICE Real offset(int row) const { return -x[row]; }
  DEVICE int length(int) const { return n; }
  DEVICE int steps() const { return 2 * n - 1; }
};

// How many pairs are at most `trial`, give or take those within rounding of it.
template <class Pairs>
DEVICE Real count_by_tiles(const Pairs& pairs, Real trial) {
  constexpr int rows = ROWS_PER_TILE;
  Int counts[rows] = {};
  int first = 0;    // the columns before it count in every lane
  int certain = 0;  // the pairs skipped for that reason
  for (int last_row = (pairs.n - 1) % rows; last_row < pairs.n; last_row += rows) {
    Real limits[rows];
  UNROLL for (int k = 0; k < rows; ++k) {
      limits[k] = k <= last_row ? trial - pairs.offset(last_row - k) : splat(-LARGE);
    }
    const int end = pairs.length(last_row);
    first = first < end ? first : end;
    certain += rows * first;
    int column = first;
    for (; column < end; ++column) {
      const Real value = pairs.x[column];
      const Mask counted = at_most(value, limits[0]);
      if (!any_lane(counted)) break;
      first += all_lanes(counted);
      UNROLL for (int k = 0; k < rows; ++k) counts[k] = tally(counts[k], at_most(value, limits[k]));
    }
    if (Pairs::triangular && column == end) {  // the tile's earlier rows are longer than its last
      UNROLL for (int k = 1; k < rows; ++k) {
        UNROLL for (int j = 0; j < k; ++j) {
          if (k <= last_row) counts[k] = tally(counts[k], at_most(pairs.x[end + j], limits[k]));
        }
      }
    }
  }
  UNROLL for (int k = 1; k < rows; ++k) counts[0] += counts[k];
  return to_real(counts[0] + certain);
}

// The same count for a single lane. Each step goes right or down, with no branch, and every sample
// takes as many steps, so a GPU's threads stay together. x[n] must be NaN, which stops
// the columns. No distance is negative, so the rows never pass them.
template <class Pairs>
DEVICE Real count_by_steps(const Pairs& pairs, Real trial) {
  auto column = pairs.x, row = pairs.x + (Pairs::triangular ? pairs.n - 1 : 0);
  if (!Pairs::triangular) trial = greater(trial, Real{});
  int count = 0, height = pairs.length(0);  // of the column, from this row down
  for (int step = 0; step < pairs.steps(); ++step) {
    const bool counted = at_most(column[0] + float(Pairs::sign) * row[0], trial);
    if (counted) {
      count += height, column = column + 1;
    } else {
      row = row + -Pairs::sign;
    }
    height -= Pairs::triangular || !counted;
  }
  return splat(float(count));
}

template <class Pairs>
DEVICE Real count_roughly(const Pairs& pairs, Real trial) {
  if constexpr (HAS_ONE_LANE) {
    return count_by_steps(pairs, trial);
  } else {
    return count_by_tiles(pairs, trial);
  }
}

// A value with between `fewest` and `most` pairs at or under it, if a few walks can find one:
// Newton steps until the target is bracketed, then secant steps. `spacing` is the expected gap.
template <class Pairs>
DEVICE Real steer(const Pairs& pairs, float fewest, float most, Real trial, Real spacing) {
  const float target = 0.5f * (fewest + most);
  Real low = splat(-LARGE), low_miss = splat(0.0f), high = splat(LARGE), high_miss = splat(0.0f);
  for (int walk = 0; walk < 12; ++walk) {
    const Real miss = count_roughly(pairs, trial) - target;
    const Mask hit = at_most(magnitude(miss), splat(most - target));
    if (all_lanes(hit)) return trial;
    const Mask under = below(miss, splat(0.0f));
    low = select(under, trial, low);
    low_miss = select(under, miss, low_miss);
    high = select(under, high, trial);
    high_miss = select(under, high_miss, miss);
    const Real secant = low + (high - low) * (low_miss / (low_miss - high_miss));
    const Mask bracketed = below(low_miss * high_miss, splat(0.0f));
    trial = select(hit, trial, select(bracketed, secant, trial - miss * spacing));
  }
  return trial;
}

// The exact number of pairs at most a trial value, and the four smallest above it, in order.
struct Neighbours {
  static constexpr int kept = 4;
  Real count, next[kept];

  // Sorts four values that, read in a circle, rise once and fall once.
  static DEVICE void sort_bitonic(Real* v) {
    order(v[0], v[2]);
    order(v[1], v[3]);
    order(v[0], v[1]);
    order(v[2], v[3]);
  }

  template <class Pairs>
  DEVICE Neighbours(const Pairs& pairs, Real trial) {
    UNROLL for (int k = 0; k < kept; ++k) next[k] = splat(LARGE);
    if constexpr (HAS_ONE_LANE) {
      along_the_staircase(pairs, trial);
    } else {
      over_the_band(pairs, trial);
    }
  }

  DEVICE void take(const Real* ordered) {
    UNROLL for (int k = 0; k < kept; ++k) next[k] = lesser(next[k], ordered[kept - 1 - k]);
    sort_bitonic(next);
  }

  template <class Pairs>
  DEVICE void along_the_staircase(const Pairs& pairs, Real trial) {
    int counted = 0, column = 0;
    for (int row = 0; row < pairs.n; ++row) {
      const Real offset = pairs.offset(row);
      const int end = pairs.length(row);
      for (auto at = pairs.x + column; at_most(at[0] + offset, trial); at = at + 1) ++column;
      if (Pairs::triangular && column >= end) {  // this row is full, and so are the shorter ones
        counted += end * (end + 1) / 2;
        break;
      }
      counted += column;
      Real above[kept];
      UNROLL for (int k = 0; k < kept; ++k) {
        above[k] = column + k < end ? pairs.x[column + k] + offset : splat(LARGE);
      }
      take(above);
    }
    count = splat(float(counted));
  }

  template <class Pairs>
  DEVICE void over_the_band(const Pairs& pairs, Real trial) {
    Int counted = {};
    int first = 0, certain = 0;
    for (int row = 0; row < pairs.n; ++row) {
      const Real offset = pairs.offset(row);
      const int end = pairs.length(row);
      first = first < end ? first : end;
      certain += first;
      if (first == end) continue;
      // Columns take turns at the slots, which end up with the row's first four above, rotated.
      Real slots[kept];
      UNROLL for (int k = 0; k < kept; ++k) slots[k] = splat(LARGE);
      for (int column = first; column < end; column += kept) {
        Real pair;
        UNROLL for (int k = 0; k < kept; ++k) {
          pair = column + k < end ? pairs.x[column + k] + offset : splat(LARGE);
          const Mask under = at_most(pair, trial);
          first += all_lanes(under);
          counted = tally(counted, under);
          slots[k] = select(under, slots[k], lesser(slots[k], pair));
        }
        if (!any_lane(below(pair, next[kept - 1]))) break;
      }
      sort_bitonic(slots);
      take(slots);
    }
    count = to_real(counted + certain);
  }

  // The pair of that rank if it was kept, and otherwise the nearest to it that was.
  DEVICE Real ranked(float rank) const {
    Real pair = next[0];
    UNROLL for (int k = 1; k < kept; ++k) {
      pair = select(below(count + float(k), splat(rank)), next[k], pair);
    }
    return pair;
  }
};

// The median of the `size` pairs that follow the `skipped` smallest. Exact for any finite sample:
// `guess` and `spacing` decide only how many walks it takes.
template <class Pairs>
DEVICE Real pairwise_median(const Pairs& pairs, int skipped, int size, Real guess, Real spacing) {
  const float lower_rank = float(skipped + (size + 1) / 2);
  const float upper_rank = float(skipped + size / 2 + 1);
  const float fewest = upper_rank - Neighbours::kept;
  Real trial = steer(pairs, fewest, lower_rank - 1.0f, guess, spacing);
  Real retreat = greater(spacing, splat(1e-30f));
  Real lower = splat(LARGE), upper = splat(LARGE);
  // A lane retreats by doubling steps until it is under the median, then climbs at least one pair
  // a walk. So the bound on walks is reached only if the sample holds a NaN or an infinity.
  for (int walk = 0; walk < pairs.n * pairs.n + 256; ++walk) {
    const Neighbours near(pairs, trial);
    // Where a climb has passed a rank, it did so on a tie, and the value in hand is the answer.
    lower = select(below(near.count, splat(lower_rank)), near.ranked(lower_rank), lower);
    upper = select(below(near.count, splat(upper_rank)), near.ranked(upper_rank), upper);
    const Mask under = below(lower, splat(LARGE));
    const Mask reached = at_most(splat(fewest), near.count);
    if (all_lanes(under & reached)) return 0.5f * (lower + upper);
    trial = select(under, select(reached, trial, upper), trial - retreat);
    retreat *= 2.0f;
  }
  return not_a_number();
}

}  // namespace quantab
