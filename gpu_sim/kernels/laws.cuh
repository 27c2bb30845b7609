// The laws that a compiled statistic's samples are drawn from. quantab/compiler/laws
// makes their constants, and draws the same samples in float64.
#pragma once
#include "draws.cuh"

namespace quantab {

// Constants: the mean and the standard deviation.
struct AnyNormal {
  static OUTLINE void draw(Replicate replicate, Real* x, int n, const float* law, Part part) {
    Normal::draw(replicate, x, n, part);
    if (law[0] == 0.0f && law[1] == 1.0f) return;
    for (int i = part.start; i < part.stop; ++i) x[i] = law[0] + law[1] * x[i];
  }
};

// A law's quantile function in pieces, four numbers to each: see quantab/compiler/laws/pieces.py.
// A word's lowest bit chooses a side of the median, and the rest a tail probability.
struct Pieces {
  static constexpr unsigned stream = 0x20000, finer_stream = 0x30000;  // each plus n
  static constexpr int octave_bits = 5, split_bits = 3;
  static constexpr unsigned first_exponent = 127 - 16;

  // The tail probability times 2^32, in [2^-16, 2^31). Far out, a second word adds its bits.
  static DEVICE Real tail(Replicate replicate, Bits word, int i, int n) {
    const Real whole = to_real(Int(word >> 1));
    const Real coarse = lesser(whole + 0.5f, splat(0x1.fffffep30f));
    const Mask far = below(whole, splat(0x1p16f));
    if (!any_lane(far)) return coarse;
    return select(far, whole + finer_bits(replicate, finer_stream + n, i), coarse);
  }

  // Gives the place within the piece, in [0, 1). A piece that was split has a huge last number,
  // and its first says where its parts are.
  static DEVICE Real find(const float* table, Real tail, Bits side, Real (&row)[4]) {
    const Bits piece = (bits_of(tail) >> (23 - octave_bits)) - (first_exponent << octave_bits);
    Bits place = piece << 3 | side << 2, rest = bits_of(tail) << (9 + octave_bits);
    for (;;) {
      look_up(table, place, row);
      const Mask split = below(splat(0x1p126f), row[3]);
      if (!any_lane(split)) return to_real(Int(rest >> 1)) * 0x1p-31f;
      const Bits part = (Bits(truncate(row[0])) + (rest >> (32 - split_bits))) << 2;
      place = bits_of(select(split, real_of(part), real_of(place)));
      rest = bits_of(select(split, real_of(rest << split_bits), real_of(rest)));
    }
  }

  template <class Shape>
  static DEVICE void draw(Replicate replicate, Real* x, int n, const float* table, Part part,
                          Shape shape) {
    draw_blocks<INTERLEAVED_BLOCKS>(replicate, stream + n, x, part.stop, part.start / 4);
    for (int i = part.start; i < part.stop; ++i) {
      const Bits word = bits_of(x[i]), side = word & 1u;
      Real row[4];
      const Real within = find(table, tail(replicate, word, i, n), side, row);
      x[i] = shape(row, within, side);
    }
  }
};

// Constants: the least and the greatest value, two spare, and then a cubic for each piece.
struct AnyContinuous {
  Real least, greatest;

  DEVICE Real operator()(const Real (&c)[4], Real s, Bits) const {
    return lesser(greater(c[0] + s * (c[1] + s * (c[2] + s * c[3])), least), greatest);
  }

  static OUTLINE void draw(Replicate replicate, Real* x, int n, const float* law, Part part) {
    Pieces::draw(replicate, x, n, law + 4, part, AnyContinuous{splat(law[0]), splat(law[1])});
  }

  // Replaces a probability, of the lower tail or the upper. One beyond the table gives NaN.
  static DEVICE void quantile(Real* x, int is_upper, const float* law) {
    const Real tail = lesser(*x, 1.0f - *x) * 0x1p32f;
    const Real inside = select(at_most(splat(0x1p-16f), tail), tail, splat(1.0f));
    const Bits side = Bits(tally(Int{}, below(splat(0.5f), *x))) ^ unsigned(is_upper);
    Real row[4];
    const Real within = Pieces::find(law + 4, lesser(inside, splat(0x1.fffffep30f)), side, row);
    const Real value = AnyContinuous{splat(law[0]), splat(law[1])}(row, within, side);
    *x = select(at_most(splat(0x1p-16f), tail) & at_most(*x, *x), value, not_a_number());
  }
};

// Constants, for each piece: its first two values, and a line that counts the steps taken. Steps
// after the first are of 1. Values above the median are stored negated, so that all steps go up.
struct AnyDiscrete {
  DEVICE Real operator()(const Real (&row)[4], Real s, Bits side) const {
    const Real steps = to_real(truncate((s + row[2]) * row[3]));
    const Real value = select(below(steps, splat(1.0f)), row[0], row[1] + (steps - 1.0f));
    return real_of(bits_of(value) ^ side << 31) + 0.0f;  // never -0
  }

  static OUTLINE void draw(Replicate replicate, Real* x, int n, const float* law, Part part) {
    Pieces::draw(replicate, x, n, law, part, AnyDiscrete{});
  }
};

// The multivariate normal and t laws. Constants: the number of variables, whether it is t, the
// centre, a lower triangular factor of the spread, and for t the law of each observation's divisor.
// The divisors are drawn after the sample, so it needs twice its room, and is drawn whole.
struct Elliptical {
  static OUTLINE void draw(Replicate replicate, Real* x, int n, const float* law, Part) {
    const int d = int(law[0]);
    const bool is_t = law[1] != 0.0f;
    const float *centre = law + 2, *factor = centre + d;
    Normal::draw(replicate, x, n);
    if (is_t) AnyContinuous::draw(replicate, x + n, n / d, factor + d * d, {0, n / d});
    for (int k = 0; k < n / d; ++k) {
      Real* z = x + k * d;
      const Real scale = is_t ? 1.0f / x[n + k] : splat(1.0f);
      for (int i = d - 1; i >= 0; --i) {
        Real total = splat(0.0f);
        for (int j = 0; j <= i; ++j) total += factor[i * d + j] * z[j];
        z[i] = centre[i] + total * scale;
      }
    }
  }
};

// In (0, 1). It has no constants.
struct Uniform {
  static constexpr unsigned stream = 0x50000;  // plus n

  static OUTLINE void draw(Replicate replicate, Real* x, int n, const float*, Part part) {
    draw_blocks<INTERLEAVED_BLOCKS>(replicate, stream + n, x, part.stop, part.start / 4);
    for (int i = part.start; i < part.stop; ++i) x[i] = uniform(bits_of(x[i]));
  }
};

// Whole numbers from 0, below a bound. Constants: that bound; and whether it rises instead from 1
// to that, again and again, as the places of a shuffle do.
struct Integers {
  static constexpr unsigned stream = 0x60000;  // plus n

  static OUTLINE void draw(Replicate replicate, Real* x, int n, const float* law, Part part) {
    draw_blocks<INTERLEAVED_BLOCKS>(replicate, stream + n, x, part.stop, part.start / 4);
    const unsigned most = unsigned(law[0]), least = law[1] != 0.0f ? 1 : most;
    unsigned bound = least < most ? 1 + part.start % most : most;
    for (int i = part.start; i < part.stop; ++i) {
      Bits high, low;
      multiply_wide(bits_of(x[i]), bound, high, low);
      x[i] = to_real(Int(crossed(high)));
      bound = bound < most ? bound + 1 : least;
    }
  }
};

// Each draw of a replicate has a key of its own, and so its own random words.
DEVICE Replicate in_stream(Replicate replicate, unsigned stream, unsigned count) {
  replicate.seed += (1ull * stream << 32 | count) * 0x9E3779B97F4A7C15ull;
  return replicate;
}

template <class Law>
DEVICE void draw_all(Replicate replicate, Real* x, int n, const float* law) {
  Law::draw(replicate, x, n, law, {0, n});
}

// Single values are drawn in batches. It draws that of value `count`, unless the value so many
// `back` was in the same one.
enum { BATCH = 12 };

template <class Law>
DEVICE void next_batch(const Replicate& replicate, unsigned stream, unsigned count, Real* x,
                       unsigned back, const float* law) {
  if (count % BATCH < back)
    draw_all<Law>(in_stream(replicate, stream, count / BATCH), x, BATCH, law);
}

// A long sample that is drawn as it is read, so that it needs next to no room.
template <class Law>
struct Stream {
  static constexpr int held = 24;
  Replicate replicate;
  int n;
  const float* law;
  Real* x;
  int first = -held;

  DEVICE Real at(int i) {
    if (__builtin_expect(unsigned(i - first) >= held, 0)) {
      first = i - i % held;
      Law::draw(replicate, x - first, n, law, {first, first + held < n ? first + held : n});
    }
    return x[i - first];
  }
};

}  // namespace quantab
