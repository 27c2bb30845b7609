// Runs any kernel, built in or compiled, with its replicates dealt out to the lanes.
#pragma once
#include "../../gpu_sim/kernels/cells.cuh"
#include "../../gpu_sim/kernels/draws.cuh"
#include "export.h"

namespace quantab {

using Number = unsigned long long;

// As in call.py. Either `values` or `counts` is null.
struct Arguments {
  const char* name;
  Number seed, first, replicates;
  int n;
  unsigned list_room;
  const float* law;
  const int* sizes;
  const float *constants, *anchors;
  Real* room;
  float* values;
  Number* counts;
};

DEVICE int lanes_used(Number remaining) { return remaining < LANES ? int(remaining) : LANES; }

DEVICE Replicate replicates_from(Number seed, Number first) {
  Bits lanes = {};
  UNROLL for (int lane = 0; lane < LANES; ++lane) lanes[lane] = lane;
  const Bits low = lanes + unsigned(first);
  const Bits carry = Bits(low < lanes);  // all ones where the low half wrapped round
  return {seed, low, unsigned(first >> 32) - carry};
}

// Out of line, so that the values that are checked come from the very code that counts.
template <class Kernel>
OUTLINE void evaluate(Real* x, const int* sizes, const float* constants, Real* out) {
  Kernel::evaluate(x, sizes, constants, out);
}

template <class Kernel>
DEVICE void simulate(const Arguments& given, Number done, Real* out) {
  const Replicate replicate = replicates_from(given.seed, given.first + done);
  Kernel::Law::draw(replicate, given.room, given.n, given.law);
  evaluate<Kernel>(given.room, given.sizes, given.constants, out);
}

// A row for each value that the kernel finds.
template <class Kernel>
void write_values(const Arguments& given) {
  constexpr int width = Kernel::outputs * Kernel::Cells::values;
  for (Number done = 0; done < given.replicates; done += LANES) {
    Real out[width];
    simulate<Kernel>(given, done, out);
    const int used = lanes_used(given.replicates - done);
    for (int k = 0; k < width; ++k) {
      float* row = given.values + k * given.replicates + done;
      if (used == LANES) {
        __builtin_memcpy(row, out + k, sizeof(Real));
      } else {
        for (int lane = 0; lane < used; ++lane) row[lane] = out[k][lane];
      }
    }
  }
}

// Lists the lanes whose output k is not trusted. Each is about to be counted, so that is undone.
OUTLINE void list_doubts(const Arguments& given, Number done, int k, int outputs, const Real* out, Int cells) {
  const Real trusted = select(SignedCells::trusts(k, out, given.anchors), splat(1.0f), Real{});
  Number* list = given.counts + outputs * SignedCells::size;
  for (int lane = 0; lane < lanes_used(given.replicates - done); ++lane) {
    if (trusted[lane] != 0) continue;
    --given.counts[cells[lane]];
    const Number entry = (*list)++, place = (given.first + done + lane) * outputs + k;
    if (entry < given.list_room) SignedCells::write_entry(list, entry, place, bits_of(out[k])[lane]);
  }
}

DEVICE void add_terms(Number* sums, const Real* out, int lanes) {
  UNROLL for (int k = 0; k < ControlledCells::summed; ++k) {
    const Int terms = ControlledCells::term(k, out);
    Number* places = sums + k * ControlledCells::places;
    if (lanes == LANES) {
      UNROLL for (int lane = 0; lane < LANES; ++lane) places[lane] += unsigned(terms[lane]);
    } else {
      for (int lane = 0; lane < lanes; ++lane) places[lane] += unsigned(terms[lane]);
    }
  }
}

// Each batch is counted one turn late, when its cells have arrived in the cache.
template <class Kernel>
void count(const Arguments given) {
  using Cells = typename Kernel::Cells;
  Real out[Kernel::outputs * Cells::values];
  Int waiting[Kernel::outputs] = {};
  int waiting_lanes = 0;
  for (Number done = 0;; done += LANES) {
    if (done < given.replicates) simulate<Kernel>(given, done, out);
    for (const Int& cells : waiting) {
      for (int lane = 0; lane < waiting_lanes; ++lane) ++given.counts[cells[lane]];
    }
    if (done >= given.replicates) return;
    waiting_lanes = lanes_used(given.replicates - done);
    if constexpr (Cells::summed > 0) add_terms(given.counts + Cells::size, out, waiting_lanes);
    for (int k = 0; k < Kernel::outputs; ++k) {
      waiting[k] = cell_of<Cells>(k, out, given.anchors);
      if (Cells::listed > 0 && !all_lanes(SignedCells::trusts(k, out, given.anchors))) {
        list_doubts(given, done, k, Kernel::outputs, out, waiting[k]);
      }
      UNROLL for (int lane = 0; lane < LANES; ++lane) {
        __builtin_prefetch(given.counts + waiting[k][lane], 1);
      }
    }
  }
}

template <class Kernel>
void run_kernel(const Arguments& given) {
  given.values ? write_values<Kernel>(given) : count<Kernel>(given);
}

}  // namespace quantab
