// The GPU's entry point. gpu_sim/cuda/source.py puts the kernel, `Simulated`, before it.
#include "cells.cuh"
#include "reducers.cuh"

namespace quantab {

// Each thread has its own part of shared memory, so no barrier is needed. Rows of odd length start
// in different banks, which serves unless the threads read at different places.
template <bool IsInterleaved>
DEVICE auto room_among(Real* shared, Real* own, int length) {
  if constexpr (IS_SHARED && IsInterleaved) {
    return Interleaved{shared + threadIdx.x};
  } else {
    return IS_SHARED ? shared + threadIdx.x * length : own;
  }
}

constexpr int MOST_IN_REGISTERS = 64;  // of a kernel's outputs

template <class Kernel, class Row>
DEVICE void simulate(Replicate replicate, Row x, int n, const int* sizes, const float* constants,
                     Real* out) {
  if constexpr (Kernel::Cells::size > 0) {
    Kernel::Law::draw(replicate, x, n);
    Kernel::evaluate(x, sizes, constants, out);
  } else {  // a compiled kernel draws as it goes
    Kernel::evaluate(replicate, x, sizes, constants, out);
  }
}

struct Counters {
  unsigned long long* words;
  int copy;

  DEVICE void count(int word) const { atomicAdd(words + word, 1ull); }
  DEVICE void add(int cell, int amount, int copies = COPIES) const {
    atomicAdd(words + cell * copies + (copy & (copies - 1)), (unsigned long long)(long long)amount);
  }
  // A half only grows, so a stale look at it costs at most a needless atomic.
  DEVICE void widen(int word, unsigned key) const {
    unsigned* halves = reinterpret_cast<unsigned*>(words + word);
    if (halves[0] < key) atomicMax(halves, key);
    if (halves[1] < ~key) atomicMax(halves + 1, ~key);
  }
};

struct OneValue {
  Real value;
  Counters counters;

  template <class Reducer>
  DEVICE void fold(int first_word, const float* given, int size) const {
    Counters own{counters.words + first_word, counters.copy};
    Reducer::fold(value, given, size, own);
  }
};

template <class Kernel>
DEVICE void count(const Real* out, unsigned thread, unsigned long long* counts) {
  using Cells = typename Kernel::Cells;
  constexpr int sums = Kernel::outputs * Cells::size, places = ControlledCells::places;
  if constexpr (Cells::summed > 0) {
  UNROLL for (int k = 0; k < Cells::summed; ++k) {
      atomicAdd(counts + sums + k * places + thread % places, 1ull * ControlledCells::term(k, out));
    }
  }
  UNROLL for (int k = 0; k < Kernel::outputs; ++k) {
    // Hampel's and Tukey's statistics have an atom in cell 0. The spare cells take its
    // counts, so that no address is hot, and the host adds them back.
    const Int cell = cell_of<Cells>(k, out);
    atomicAdd(counts + (cell == 0 ? -1 - Int(thread % SPARE_CELLS) : cell), 1ull);
  }
}

template <class Kernel>
DEVICE void reduce(const Real* out, unsigned long long number, const int* plans,
                   unsigned list_room, const Counters& counters) {
  // One copy of the reducers' code serves every output, and a short `out` stays in registers.
  constexpr bool is_short = Kernel::outputs <= MOST_IN_REGISTERS;
#pragma unroll 1
  for (int k = 0; k < Kernel::outputs; ++k) {
    Real value = out[is_short ? 0 : k];
    UNROLL for (int j = 1; j < Kernel::outputs * is_short; ++j) value = j == k ? out[j] : value;
    if (const Plan plan(plans, k); plan.trusts(value)) {
      Kernel::fold(plan, OneValue{value, counters});
      continue;
    }
    unsigned long long* list = counters.words + *plans;
    const unsigned long long entry = atomicAdd(list, 1ull);
    if (entry < list_room) write_entry(list, entry, number * Kernel::outputs + k, bits_of(value));
  }
}

template <class Kernel>
DEVICE void keep(const Real* out, unsigned thread, unsigned long long number, const int* plan,
                 unsigned list_room, unsigned long long* counts) {
  if constexpr (Kernel::Cells::size > 0) {
    count<Kernel>(out, thread, counts);
  } else {
    reduce<Kernel>(out, number, plan, list_room, {counts, int(thread % COPIES)});
  }
}

}  // namespace quantab

// For replicates first, ..., first + replicates - 1, one per thread: writes their values, a row for
// each, or else adds them to the counts, which follow the spare cells.
extern "C" __global__ void __launch_bounds__(THREADS_PER_BLOCK, LEAST_BLOCKS)
    run(unsigned long long seed, unsigned long long first, unsigned replicates, int n,
        const int* __restrict__ sizes, const float* __restrict__ constants,
        const int* __restrict__ plan, int keeps_values,
        unsigned list_room, float* __restrict__ values, unsigned long long* __restrict__ counts) {
  using namespace quantab;
  using Cells = Simulated::Cells;
  constexpr int outputs = Simulated::outputs, room = Simulated::room;
  const unsigned thread = blockIdx.x * THREADS_PER_BLOCK + threadIdx.x;
  if (thread >= replicates) return;
  __shared__ Real shared[IS_SHARED ? THREADS_PER_BLOCK * (room + 1) : 1];
  Real own[IS_SHARED ? 1 : room + 1], out[outputs * Cells::values];
  const auto x = room_among<READS_BY_DATA<Simulated>>(shared, own, room + 1);

  const unsigned long long number = first + thread;
  simulate<Simulated>({seed, unsigned(number), unsigned(number >> 32)}, x, n, sizes, constants, out);
  if (keeps_values) {
#pragma unroll MOST_IN_REGISTERS
    for (int k = 0; k < outputs * Cells::values; ++k) {
      values[1ull * k * replicates + thread] = out[k];
    }
    return;
  }
  keep<Simulated>(out, thread, number, plan, list_room, counts + SPARE_CELLS);
}
