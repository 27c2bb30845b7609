// The GPU's entry point. gpu_sim/cuda/source.py puts the kernel, `Simulated`, before it.
#include "cells.cuh"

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

}  // namespace quantab

// For replicates first, ..., first + replicates - 1, one per thread: writes their values, a row for
// each, or else adds them to the counts, which follow the spare cells.
extern "C" __global__ void __launch_bounds__(THREADS_PER_BLOCK, LEAST_BLOCKS)
    run(unsigned long long seed, unsigned long long first, unsigned replicates, int n,
        const float* __restrict__ law, const int* __restrict__ sizes,
        const float* __restrict__ constants, const float* __restrict__ anchors, int keeps_values,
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
  Simulated::Law::draw({seed, unsigned(number), unsigned(number >> 32)}, x, n, law);
  Simulated::evaluate(x, sizes, constants, out);
  if (keeps_values) {
  UNROLL for (int k = 0; k < outputs * Cells::values; ++k) {
      values[1ull * k * replicates + thread] = out[k];
    }
    return;
  }
  counts += SPARE_CELLS;
  constexpr int list = outputs * Cells::size, sums = list, places = ControlledCells::places;
  if constexpr (Cells::summed > 0) {
    UNROLL for (int k = 0; k < Cells::summed; ++k) {
      atomicAdd(counts + sums + k * places + thread % places, 1ull * ControlledCells::term(k, out));
    }
  }
  UNROLL for (int k = 0; k < outputs; ++k) {
    if (Cells::listed > 0 && !SignedCells::trusts(k, out, anchors)) {
      const unsigned long long entry = atomicAdd(counts + list, 1ull);
      if (entry < list_room) {
        SignedCells::write_entry(counts + list, entry, number * outputs + k, bits_of(out[k]));
      }
      continue;
    }
    // Hampel's and Tukey's statistics have an atom in cell 0. The spare cells take its
    // counts, so that no address is hot, and the host adds them back.
    const Int cell = cell_of<Cells>(k, out, anchors);
    atomicAdd(counts + (cell == 0 ? -1 - Int(thread % SPARE_CELLS) : cell), 1ull);
  }
}
