// The histogram cell that a built-in kernel's replicate adds one to.
// gpu_sim/cells.py reads them back.
#pragma once
#include "elementary.cuh"

namespace quantab {

// A non-negative value's exponent and first ten mantissa bits, from 2^-32 up to 2^32.
// Smaller values share the first cell, larger ones the last, and NaN has the one after that.
struct ValueCells {
  static constexpr int values = 1, size = 64 * 1024 + 1, summed = 0;

  static DEVICE Int of(const Real* value) {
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
  static constexpr int values = 2, size = rows * columns + 1, summed = 0;

  static DEVICE Int of(const Real* value) {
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

// Output k's cell, among the histograms of all the outputs.
template <class Cells>
DEVICE Int cell_of(int k, const Real* out) {
  return Cells::of(out + k * Cells::values) + k * Cells::size;
}

// Whether the places that a kernel reads depend on its sample: see run.cu.
template <class Kernel>
constexpr bool READS_BY_DATA = false;

}  // namespace quantab
