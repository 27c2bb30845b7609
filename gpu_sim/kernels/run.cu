// The GPU's entry point. gpu_sim/cuda/source.py puts CAPACITY and the kernel, `Simulated`, before
// it.
#include "cells.cuh"

// For replicates first, ..., first + replicates - 1, one per thread: writes their values, a row for
// each, or else adds them to the counts.
extern "C" __global__ void __launch_bounds__(quantab::THREADS_PER_BLOCK,
                                             quantab::Simulated::least_blocks)
    run(unsigned long long seed, unsigned long long first, unsigned replicates, int n,
        const float* __restrict__ law, const int* __restrict__ sizes,
        const float* __restrict__ constants, const float* __restrict__ anchors, int keeps_values,
        float* __restrict__ values, unsigned long long* __restrict__ counts) {
  using namespace quantab;
  using Cells = Simulated::Cells;
  constexpr int outputs = Simulated::outputs, room = Simulated::room;
  const unsigned thread = blockIdx.x * THREADS_PER_BLOCK + threadIdx.x;
  if (thread >= replicates) return;
  // Each thread has a row of shared memory to itself, so no barrier is needed. Rows of odd length
  // start in different banks.
  constexpr bool is_shared = CAPACITY <= 64 && room <= 128;
  __shared__ Real rows[THREADS_PER_BLOCK][is_shared ? room + 1 : 1];
  Real own[is_shared ? 1 : room], out[outputs * Cells::values];
  Real* x = is_shared ? rows[threadIdx.x] : own;

  const unsigned long long number = first + thread;
  Simulated::Law::draw({seed, unsigned(number), unsigned(number >> 32)}, x, n, law);
  Simulated::evaluate(x, sizes, constants, out);
  if (keeps_values) {
  UNROLL for (int k = 0; k < outputs * Cells::values; ++k) {
      values[1ull * k * replicates + thread] = out[k];
    }
    return;
  }
  UNROLL for (int k = 0; k < outputs; ++k) {
    constexpr int list = outputs * Cells::size, spare = list + Cells::listed;
    if (Cells::listed > 0 && !SignedCells::trusts(k, out, anchors)) {
      const unsigned long long at = atomicAdd(counts + list, 1ull) + 1;
      if (at < SignedCells::listed) counts[list + at] = SignedCells::entry(number, k, outputs, out[k]);
      continue;
    }
    // Hampel's and Tukey's statistics have an atom in cell 0. Spare cells at the very end take its
    // counts, so that no address is hot, and the host adds them back.
    const Int cell = cell_of<Cells>(k, out, anchors);
    atomicAdd(counts + (cell == 0 ? spare + thread % SPARE_CELLS : cell), 1ull);
  }
}
