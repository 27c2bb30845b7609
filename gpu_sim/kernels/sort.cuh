// Batcher's odd-even merge sort. It never branches on the data, so all lanes sort at once.
#pragma once
#include "elementary.cuh"

namespace quantab {

DEVICE void order(Real& a, Real& b) {
  const Real least = lesser(a, b);
  b = greater(a, b);
  a = least;
}

// The network for 64 values, less every comparator that reaches `size` or beyond.
// Depth first, which keeps few values live at a time.
struct Network {
  static constexpr int most = 543;  // Batcher's (k^2 - k + 4) 2^(k - 2) - 1, for 2^k = 64 values
  int size, length = 0;
  unsigned char lower[most] = {}, upper[most] = {};

  COMPILE_TIME explicit Network(int size) : size(size) { sort(0, 64); }

  COMPILE_TIME void compare(int i, int j) {
    if (j >= size) return;
    lower[length] = i;
    upper[length++] = j;
  }
  COMPILE_TIME void merge(int first, int span, int stride) {
    if (2 * stride >= span) return compare(first, first + stride);
    merge(first, span, 2 * stride);
    merge(first + stride, span, 2 * stride);
    for (int i = first + stride; i + stride < first + span; i += 2 * stride) compare(i, i + stride);
  }
  COMPILE_TIME void sort(int first, int span) {
    if (span == 1) return;
    sort(first, span / 2);
    sort(first + span / 2, span / 2);
    if (first + span / 2 < size) merge(first, span, 1);
  }
};

template <int Size, class Row>
OUTLINE void sort_in_registers(Row x) {
  constexpr Network network(Size);
  Real values[Size];
  UNROLL for (int i = 0; i < Size; ++i) values[i] = x[i];
  UNROLL for (int k = 0; k < network.length; ++k) {
    order(values[network.lower[k]], values[network.upper[k]]);
  }
  UNROLL for (int i = 0; i < Size; ++i) x[i] = values[i];
}

// Sorts the first min(n, Size) values by the shortest network that holds them.
template <int Size, class Row>
DEVICE void sort_block(Row x, int n) {
  if constexpr (Size > NETWORK_STEP) {
    if (n <= Size - NETWORK_STEP) return sort_block<Size - NETWORK_STEP>(x, n);
  }
  sort_in_registers<Size>(x);
}

// Pads x up to a multiple of NETWORK_STEP.
#ifdef BORROWS_SORT
// The networks take seconds to build, so on the CPU a compiled statistic is lent the library's.
inline void (*sort)(Real* x, int n);
#else
template <class Row>
DEVICE void sort(Row x, int n) {
  for (int i = n; i % NETWORK_STEP != 0; ++i) x[i] = splat(LARGE);
  for (int first = 0; first < n; first += LONGEST_NETWORK) {
    sort_block<LONGEST_NETWORK>(x + first, n - first);
  }
  // The same odd-even merge joins the sorted blocks, as loops. k takes the values that have
  // `stride` among their bits.
  for (int run = LONGEST_NETWORK; run < n; run *= 2) {
    for (int first = 0; first + run < n; first += 2 * run) {
      const int end = first + 2 * run < n ? first + 2 * run : n;
      for (int i = first; i + run < end; ++i) order(x[i], x[i + run]);
      for (int stride = run / 2; stride > 0; stride /= 2) {
        for (int k = stride; first + k + stride < end; k = (k + 1) | stride) {
          order(x[first + k], x[first + k + stride]);
        }
      }
    }
  }
}
#endif

}  // namespace quantab
