// Folds a compiled kernel's values into integers that add. quantab/engine/reducers has the twins.
//
// A reducer is a struct with one function, which is given a finite value, its own parameters, their
// number, and its own `Counters`. Each target defines those, with these members:
//   copy               this lane's own among COPIES, by which a reducer spreads a busy counter
//   count(word)        adds one to that word
//   add(cell, amount, copies)  adds to this lane's copy of that cell, which has 16 to COPIES words
//   widen(word, key)   keeps the greatest key, and the greatest complement of one, in its halves
#pragma once
#include "elementary.cuh"

namespace quantab {

constexpr int COPIES = 256;

namespace reducer {

// Values up to a split are measured from one anchor, and those above it from another. A cell is a
// side of an anchor, and the exponent and first mantissa bits of the distance from it.
struct Histogram {
  enum Parameter { split, low, high, finest, dropped_bits, per_side, parameters };

  static DEVICE Real cell_of(Real value, const float* given) {
    const Mask upper = below(splat(given[split]), value);
    const Real offset = value - select(upper, splat(given[high]), splat(given[low]));
    const Real least = splat(given[finest]), side = splat(given[per_side]);
    const Bits distance = bits_of(greater(magnitude(offset), least)) - bits_of(least);
    const Real steps = lesser(to_real(Int(distance >> int(given[dropped_bits]))), side - 1.0f);
    return select(upper, 3.0f * side, side) + select(below(offset, Real{}), -1.0f - steps, steps);
  }

  template <class Counters>
  static DEVICE void fold(Real value, const float* given, int, Counters& counters) {
    counters.count(truncate(cell_of(value, given)));
  }
};

// A histogram whose cells have a second word, for their least and greatest value. The further
// parameters are the ends of narrow windows: each holds an atom, and cuts a cell in two.
struct Atoms {
  template <class Counters>
  static DEVICE void fold(Real value, const float* given, int size, Counters& counters) {
    Int ends_passed = {};
    for (int k = Histogram::parameters; k < size; ++k) {
      ends_passed = tally(ends_passed, below(splat(given[k]), value));
    }
    const Mask is_atom = below(Real{}, to_real(ends_passed & 1));
    const Int atom = ends_passed >> 1;
    const float first_cell = float((size - Histogram::parameters) / 2 * COPIES);
    const Real cell = first_cell + Histogram::cell_of(value, given) + to_real(atom);
    const Int word = 2 * truncate(select(is_atom, to_real(atom * COPIES + counters.copy), cell));
    counters.count(word);
    if (all_lanes(is_atom)) return;
    const Bits bits = bits_of(value + 0.0f);  // as -0 is 0
    counters.widen(word + 1, bits ^ (Bits(Int(bits) >> 31) | 0x80000000u));
  }
};

// Of the first powers of the distance from a centre, in fixed point. The first band of cells takes
// distances under 2^exponent, and each further band those up to 16 times as large.
struct Sums {
  enum Parameter { centre, exponent, powers, copies };

  static DEVICE Int fixed(Real fraction) {
    return Int(bits_of(fraction * 0x1p22f + 0x1.8p23f) - bits_of(splat(0x1.8p23f)));
  }

  template <class Counters>
  static DEVICE void fold(Real value, const float* given, int, Counters& counters) {
    const Real distance = value - given[centre];
    const int least = int(given[exponent]);
    const Int excess = Int(bits_of(magnitude(distance)) >> 23) - (126 + least);
    const Int band = ((excess & ~(excess >> 31)) + 3) >> 2;
    const Real fraction = distance * real_of(Bits(127 - least - 4 * band) << 23);
    const int count = int(given[powers]);
    Real term = fraction;
    for (int k = 0; k < count; ++k, term *= fraction) {
      counters.add(count * band + k, fixed(term), int(given[copies]));
    }
  }
};

// Counts the values by how many of some thresholds they exceed.
struct Beyond {
  template <class Counters>
  static DEVICE void fold(Real value, const float* given, int size, Counters& counters) {
    Int passed = {};
    for (int k = 0; k < size; ++k) passed = tally(passed, below(splat(given[k]), value));
    counters.count(passed * COPIES + counters.copy);
  }
};

}  // namespace reducer

// One output's part of the plan that gpu_sim/kernel.py writes. The reducers are chosen as the
// kernel runs, so that a pilot run and the runs that it lays out need only one build.
struct Plan {
  enum Heading { least, most, gap_start, gap_end, reducers, heading };
  enum Entry { kind, first_word, size, entry };
  const int* words;

  DEVICE Plan(const int* plan, int output) : words(plan + plan[1 + output]) {}
  static DEVICE const float* numbers(const int* at) { return reinterpret_cast<const float*>(at); }

  DEVICE Mask trusts(Real value) const {
    const float* ends = numbers(words);
    return at_most(splat(ends[least]), value) & at_most(value, splat(ends[most])) &
           (below(value, splat(ends[gap_start])) | below(splat(ends[gap_end]), value));
  }

  // The target's `Values` has each of its values folded by `fold<Kind>(first_word, given, size)`.
  template <class... Kinds, class Values>
  DEVICE void fold(const Values& values) const {
    const int* at = words + heading;
    for (int left = words[reducers]; left > 0; --left, at += entry + at[size]) {
      const float* given = numbers(at + entry);
      int k = 0;
      ((at[kind] == k++ ? values.template fold<Kinds>(at[first_word], given, at[size]) : void()),
       ...);
    }
  }
};

// A value that the plan does not trust is listed after all the counters, for the host to work out
// again. The list begins with its length. An entry is the value's place among all the replicates'
// outputs, and its bits.
DEVICE void write_entry(unsigned long long* list, unsigned long long entry,
                        unsigned long long place, unsigned bits) {
  list[1 + 2 * entry] = place;
  list[2 + 2 * entry] = bits;
}

// Completes what quantab/compiler writes, as a kernel. Only a GPU needs to know the room.
template <class Compiled, int Room, class... Reducers>
struct FromCompiler : Compiled {
  struct Cells {
    static constexpr int values = 1, size = 0;
  };
  static constexpr int room = Room;

  template <class Values>
  static DEVICE void fold(const Plan& plan, const Values& values) {
    plan.fold<Reducers...>(values);
  }
};

}  // namespace quantab
