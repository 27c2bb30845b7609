// The histogram cell that a replicate adds one to. gpu_sim/cells.py reads them back.
#pragma once
#include "elementary.cuh"

namespace quantab {

// A non-negative value's exponent and first ten mantissa bits, from 2^-32 up to 2^32.
// Smaller values share the first cell, larger ones the last, and NaN has the one after that.
struct ValueCells {
  static constexpr int values = 1, size = 64 * 1024 + 1, listed = 0, summed = 0;

  static DEVICE Int of(const Real* value, const float*) {
    const Real inside = clamp(*value, splat(0x1p-32f), splat(0x1.fffp31f));
    const Real top = select(at_most(splat(0.0f), *value), inside, splat(0x1p32f));
    return Int((bits_of(top) - bits_of(splat(0x1p-32f))) >> 13);  // drops 13 of 23 bits
  }
};

// A shift against the log of a scale. Column 0 is for no shift at all, as for T_B at n = 4, and the
// others are 1/64 wide. Rows are 1/256 high, from exp(-10). NaN has the cell after the last.
struct ShiftScaleCells {
  static constexpr int rows = 12 * 256, columns = 384;
  enum Value { shift, scale };
  static constexpr int values = 2, size = rows * columns + 1, listed = 0, summed = 0;

  static DEVICE Int of(const Real* value, const float*) {
    const Real column = select(below(value[shift], splat(0x1p-16f)), splat(0.0f),
                               lesser(value[shift] * 64.0f + 1.0f, splat(columns - 1)));
    const Real row = clamp(logarithm(greater(value[scale], splat(1e-30f))) * 256.0f + 10 * 256.0f,
                           splat(0.0f), splat(rows - 1));
    const Real cell = to_real(truncate(row) * columns + truncate(column));
    return truncate(
        select(at_most(splat(0.0f), value[shift] + value[scale]), cell, splat(size - 1)));
  }
};

// Its further values are not counted but summed, in fixed point so that they add exactly: 1, and
// three control variates. Each sum has many places after the histogram, so that no address is hot.
struct ControlledCells : ShiftScaleCells {
  static constexpr int summed = 4, places = 256;
  static constexpr int values = ShiftScaleCells::values + summed;

  static DEVICE Int term(int k, const Real* value) {
    const Real term = clamp(value[ShiftScaleCells::values + k], Real{}, splat(1024.0f));
    const Mask is_counted = at_most(Real{}, value[shift] + value[scale]);
    return nearest(select(is_counted, term, Real{}) * 0x1p18f);
  }

  // Ties go to even, as they are common and would otherwise add a bias.
  static DEVICE Int nearest(Real positive) {
    const Real whole = splat(0x1p23f);
    return truncate(select(below(positive, whole), (positive + whole) - whole, positive));
  }
};

// For a value of any sign and size. Those up to a split are measured from one anchor, and those
// above it from another. A cell is a side of an anchor, and the exponent and first nine mantissa
// bits of the distance from it. NaN and the infinities have the cell after the last.
//
// A value that is not from `least` to `most` is not counted but listed, after all the histograms,
// for the host to work out again. The list begins with its length.
struct SignedCells {
  enum Anchor { split, low, high, least, most, per_output };
  static constexpr int listed = 1, summed = 0;

  static DEVICE Mask trusts(int k, const Real* out, const float* anchors) {
    anchors += per_output * k;
    return at_most(splat(anchors[least]), out[k]) & at_most(out[k], splat(anchors[most]));
  }
  // An entry has two words: its place among all the replicates' outputs, and its value's bits.
  static DEVICE void write_entry(unsigned long long* list, unsigned long long entry,
                                 unsigned long long place, unsigned bits) {
    list[1 + 2 * entry] = place;
    list[2 + 2 * entry] = bits;
  }

  static constexpr int values = 1, per_side = 256 * 512, size = 4 * per_side + 1;

  static DEVICE Int of(const Real* given, const float* anchors) {
    const Real value = *given;
    const Mask upper = below(splat(anchors[split]), value);
    const Real offset = value - select(upper, splat(anchors[high]), splat(anchors[low]));
    const Real steps = to_real(Int(bits_of(magnitude(offset)) >> 14));
    const Real cell = select(upper, splat(3 * per_side), splat(per_side)) +
                      select(below(offset, Real{}), -1.0f - steps, steps);
    return truncate(select(below(magnitude(offset), splat(LARGE)), cell, splat(size - 1)));
  }
};

// Output k's cell, among the histograms of all the outputs. Each output has its own anchors.
template <class Cells>
DEVICE Int cell_of(int k, const Real* out, const float* anchors) {
  return Cells::of(out + k * Cells::values, anchors + SignedCells::per_output * k) +
         k * Cells::size;
}

// Whether the places that a kernel reads depend on its sample: see run.cu.
template <class Kernel>
constexpr bool READS_BY_DATA = false;

// Completes what quantab/compiler writes, as a kernel. Only a GPU needs to know the room.
template <class Compiled, int Room = 0>
struct FromCompiler : Compiled {
  using Cells = SignedCells;
  static constexpr int room = Room;
};

}  // namespace quantab
