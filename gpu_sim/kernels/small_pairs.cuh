// Exact medians of a small sorted sample's distinct pairs, in registers and without a branch.
#pragma once
#include "pair_networks.cuh"
#include "sort.cuh"

namespace quantab {

// Of x[i] + Sign x[j].
template <class Table, int Sign, class Row>
OUTLINE Real network_median(Row x) {
  constexpr auto network = Table::get();
  Real wires[network.wires];
  UNROLL for (int k = 0; k < network.wires; ++k) {
    const Real upper = x[network.pairs[2 * k]], lower = x[network.pairs[2 * k + 1]];
    wires[k] = Sign > 0 ? upper + lower : upper - lower;
  }
  UNROLL for (int k = 0; k < network.steps; ++k) {
    order(wires[network.comparators[2 * k]], wires[network.comparators[2 * k + 1]]);
  }
  return 0.5f * (wires[network.lower] + wires[network.upper]);
}

// Sets the median, if this target has a network for n among those from N on.
template <template <int> class Tables, int Sign, int N = LEAST_PAIR_NETWORK, class Row>
DEVICE bool by_network(Row x, int n, Real& median) {
  if constexpr (N > MOST_PAIR_NETWORK) {
    return false;
  } else {
    if (n != N) return by_network<Tables, Sign, N + 1>(x, n, median);
    median = network_median<Tables<N>, Sign>(x);
    return true;
  }
}

#ifndef HALVES_PAIRS  // as only the CPU's built-in kernels do: see cpu_fallback/native/halving.h
template <int Sign, class Row>
DEVICE bool by_halving(Row, int, Real&) {
  return false;
}
#endif

// By whichever network there is. If none serves, `median` may become a better guess than it was.
template <template <int> class Tables, int Sign, class Row>
DEVICE bool by_any_network(Row x, int n, Real& median) {
  return by_network<Tables, Sign>(x, n, median) || by_halving<Sign>(x, n, median);
}

}  // namespace quantab
