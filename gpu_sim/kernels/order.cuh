// The routines of a compiled statistic that order a vector, in place.
// Each may write past its room, as `sort` does.
#pragma once
#include "sort.cuh"
#include "vectors.cuh"

namespace quantab {

// One copy of the network, however often a statistic sorts: NVRTC takes seconds over each.
LARGE_ROUTINE void sort_numbers(Real* x, int n) { sort(x, n); }

// NaN goes last, as in NumPy. The network knows nothing above LARGE, so those are counted.
OUTLINE void sort_values(Real* x, int n) {
  Mask ordinary = is_number(Real{});
  for (int i = 0; i < n; ++i) ordinary = ordinary & at_most(x[i], splat(LARGE));
  const int to_mend = all_lanes(ordinary) ? 0 : n;
  Real finite = {}, numbers = {};
  for (int i = 0; i < to_mend; ++i) {
    const Mask fits = at_most(x[i], splat(LARGE));
    finite += truth(fits), numbers += truth(is_number(x[i]));
    x[i] = select(fits, x[i], splat(LARGE));
  }
  sort_numbers(x, n);
  for (int i = 0; i < to_mend; ++i) {
    const Real beyond = select(below(splat(float(i)), numbers), infinity(), not_a_number());
    x[i] = select(below(splat(float(i)), finite), x[i], beyond);
  }
}

DEVICE void exchange(Mask swap, Real& a, Real& b) {
  const Real first = a;
  a = select(swap, b, a);
  b = select(swap, first, b);
}

// Writes, after x, the places that would sort it, the earlier first among equals.
// Each place goes through the sort as its value's last bits. That leaves values which are nearly
// equal out of order, and neighbours are then exchanged until none is.
OUTLINE void sorting_places(Real* x, int n) {
  Real* places = x + n;
  unsigned last_bits = 1;
  while (last_bits < unsigned(n)) last_bits = 2 * last_bits + 1;
  for (int i = 0; i < n; ++i) {
    x[i] = select(is_number(x[i]), x[i], infinity());
    const Real size = clamp(magnitude(x[i]), splat(0x1p-100f), splat(0x1p100f));
    const Bits bits = bits_of(size) & ~last_bits;
    places[i] = select(below(x[i], Real{}), -real_of(bits | (last_bits - i)), real_of(bits | i));
  }
  sort_numbers(places, n);
  for (int i = 0; i < n; ++i) {
    const Real place = to_real(Int(bits_of(places[i]) & last_bits));
    places[i] = select(below(places[i], Real{}), float(last_bits) - place, place);
  }
  for (bool moved = true; moved;) {
    moved = false;
    Real before = pick(x, n, places[0]);
    for (int i = 1; i < n; ++i) {
      Real value = pick(x, n, places[i]);
      const Mask swap =
          below(value, before) | (at_most(value, before) & below(places[i], places[i - 1]));
      if (any_lane(swap)) {
        exchange(swap, places[i - 1], places[i]);
        value = select(swap, before, value), moved = true;
      }
      before = value;
    }
  }
}

// The same, if x holds each of the places 0 to n - 1.
OUTLINE void invert_places(Real* x, int n) {
  for (int i = 0; i < n; ++i) place(x + n, n, x[i], splat(float(i)));
}

// Writes the ranks, from 1, after two copies' worth of room. Equal values get the rank that lies
// `share` of the way from their lowest to their highest. One NaN makes all the ranks NaN.
OUTLINE void rank_values(Real* x, int n, const float* share) {
  NanSeen nan;
  for (int i = 0; i < n; ++i) nan.take(x[i]);
  sorting_places(x, n);
  Real *places = x + n, *ranks = x + 2 * n;
  for (int i = 0; i < n; ++i) ranks[i] = pick(x, n, places[i]);
  x[0] = splat(1.0f);
  for (int i = 1; i < n; ++i) {
    x[i] = select(same(ranks[i], ranks[i - 1]), x[i - 1], splat(float(i + 1)));
  }
  Real highest = splat(float(n));
  for (int i = n - 1; i >= 0; --i) {
    if (i < n - 1) highest = select(same(ranks[i], ranks[i + 1]), highest, splat(float(i + 1)));
    x[i] = nan.or_else(x[i] + *share * (highest - x[i]));
  }
  for (int i = 0; i < n; ++i) place(ranks, n, places[i], x[i]);
}

// Fisher and Yates's. After the n values come the places that each is exchanged with in turn.
OUTLINE void shuffle(Real* x, int n) {
  for (int i = 1; i < n; ++i) exchange_lanes(x, i, truncate(x[n + i]));
}

// Replaces each of m values, after n sorted ones, by how many of those lie below it, or at it too.
OUTLINE void search_sorted(Real* x, int n, int m, int counts_equals) {
  int longest = 1;
  while (2 * longest <= n) longest *= 2;
  for (Real* value = x + n; value < x + n + m; ++value) {
    Real count = {};
    for (int step = longest; step > 0; step /= 2) {
      const Real more = count + float(step), last = pick(x, n, more - 1.0f);
      const Mask passed = counts_equals ? at_most(last, *value) : below(last, *value);
      count = select(passed & at_most(more, splat(float(n))), more, count);
    }
    *value = select(is_number(*value), count, splat(float(n)));
  }
}

}  // namespace quantab
