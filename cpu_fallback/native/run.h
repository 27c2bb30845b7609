// Runs any kernel, built in or compiled, with its replicates dealt out to the lanes.
#pragma once
#include "../../gpu_sim/kernels/cells.cuh"
#include "../../gpu_sim/kernels/draws.cuh"
#include "../../gpu_sim/kernels/reducers.cuh"
#include "export.h"

namespace quantab {

using Number = unsigned long long;

// As in call.py. Either `values` or `counts` is null.
struct Arguments {
  const char* name;
  Number seed, first, replicates;
  int n;
  unsigned list_room;
  const int* sizes;
  const float* constants;
  const int* plan;
  Real* room;
  float* values;
  Number* counts;
};

DEVICE int lanes_used(Number remaining) { return remaining < LANES ? int(remaining) : LANES; }

DEVICE Int lane_numbers() {
  Int lanes = {};
  UNROLL for (int lane = 0; lane < LANES; ++lane) lanes[lane] = lane;
  return lanes;
}

DEVICE Replicate replicates_from(Number seed, Number first) {
  const Bits lanes = Bits(lane_numbers());
  const Bits low = lanes + unsigned(first);
  const Bits carry = Bits(low < lanes);  // all ones where the low half wrapped round
  return {seed, low, unsigned(first >> 32) - carry};
}

// Out of line, so that the values that are checked come from the very code that counts.
template <class Kernel, class... Given>
OUTLINE void evaluate(Given... given) {
  Kernel::evaluate(given...);
}

template <class Kernel>
DEVICE void simulate(const Arguments& given, Number done, Real* out) {
  const Replicate replicate = replicates_from(given.seed, given.first + done);
  if constexpr (Kernel::Cells::size > 0) {
    Kernel::Law::draw(replicate, given.room, given.n);
    evaluate<Kernel>(given.room, given.sizes, given.constants, out);
  } else {  // a compiled kernel draws as it goes
    evaluate<Kernel, const Replicate&>(replicate, given.room, given.sizes, given.constants, out);
  }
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

// As reducers.cuh describes them. A lane that is not live changes nothing.
struct Counters {
  Number* words;
  Int copy, live;  // all ones, or zero

  DEVICE void count(Int word) const {
    const volatile Bits at = Bits(word);  // reading lanes back is quicker than extracting them
    UNROLL for (int lane = 0; lane < LANES; ++lane) ++words[at[lane]];
    if (all_lanes(below(to_real(live), Real{}))) return;
    for (int lane = 0; lane < LANES; ++lane) words[at[lane]] -= !live[lane];
  }
  DEVICE void add(Int cell, Int amount, int copies = COPIES) const {
    // Clang heeds such attributes in a typedef, but not after `using`.
    typedef Number Wide __attribute__((vector_size(8 * LANES), aligned(8)));
    amount &= live;
    if (any_lane(below(Real{}, magnitude(to_real(cell - cell[0]))))) {
      for (int lane = 0; lane < LANES; ++lane) words[cell[lane] * copies + lane] += amount[lane];
    } else {
      *reinterpret_cast<Wide*>(words + cell[0] * copies) += __builtin_convertvector(amount, Wide);
    }
  }
  DEVICE void widen(Int word, Bits key) const {
    typedef unsigned Half __attribute__((may_alias));
    const volatile Int at = word;
    const volatile Bits high = key & Bits(live), low = ~key & Bits(live);
    UNROLL for (int lane = 0; lane < LANES; ++lane) {
      Half* halves = reinterpret_cast<Half*>(words + at[lane]);
      const unsigned first = high[lane], second = low[lane];
      if (__builtin_expect(halves[0] < first, 0)) halves[0] = first;
      if (__builtin_expect(halves[1] < second, 0)) halves[1] = second;
    }
  }
};

OUTLINE void list_doubts(const Arguments& given, Number first, int outputs, Real value, Int doubted) {
  Number* list = given.counts + *given.plan;
  for (int lane = 0; lane < LANES; ++lane) {
    if (!doubted[lane]) continue;
    const Number entry = (*list)++;
    if (entry < given.list_room) write_entry(list, entry, first + lane * outputs, bits_of(value)[lane]);
  }
}

// Several vectors of one output, so that a reducer's loop is tight and its misses overlap.
struct Batch {
  static constexpr int most = 16;
  Number* words;
  int vectors;
  Real values[most];
  Int live[most];

  template <class Reducer>
  OUTLINE void fold(int first_word, const float* __restrict given, int size) const {
    Counters counters{words + first_word, lane_numbers(), {}};
    for (int v = 0, count = vectors; v < count; ++v) {
      counters.live = live[v];
      Reducer::fold(values[v], given, size, counters);
    }
  }
};

template <class Kernel>
void reduce(const Arguments given) {
  constexpr int outputs = Kernel::outputs, fitting = 4096 / outputs;  // in 256 kB of the stack
  constexpr int most = fitting < Batch::most ? fitting : Batch::most;
  for (Number first = 0; first < given.replicates; first += most * LANES) {
    Real out[most][outputs];
    Batch batch;
    batch.words = given.counts, batch.vectors = 0;
    for (Number done = first; batch.vectors < most && done < given.replicates; done += LANES) {
      simulate<Kernel>(given, done, out[batch.vectors++]);
    }
    for (int k = 0; k < outputs; ++k) {
      const Plan plan(given.plan, k);
      for (int v = 0; v < batch.vectors; ++v) {
        const Number done = first + v * LANES;
        const Mask is_trusted = plan.trusts(out[v][k]);
        const Int used = lane_numbers() < lanes_used(given.replicates - done);
        const Int trusted = -tally(Int{}, is_trusted);
        if (!all_lanes(is_trusted)) {
          list_doubts(given, (given.first + done) * outputs + k, outputs, out[v][k], used & ~trusted);
        }
        batch.values[v] = select(is_trusted, out[v][k], Real{}), batch.live[v] = used & trusted;
      }
      Kernel::fold(plan, batch);
    }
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
      waiting[k] = cell_of<Cells>(k, out);
      UNROLL for (int lane = 0; lane < LANES; ++lane) {
        __builtin_prefetch(given.counts + waiting[k][lane], 1);
      }
    }
  }
}

template <class Kernel>
void run_kernel(const Arguments& given) {
  if (given.values) return write_values<Kernel>(given);
  if constexpr (Kernel::Cells::size > 0) {
    count<Kernel>(given);
  } else {
    reduce<Kernel>(given);
  }
}

}  // namespace quantab
