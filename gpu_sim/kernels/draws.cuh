// Null samples as a pure function of seed, replicate number and sample size.
// cpu_fallback/draws.py draws the same ones.
#pragma once
#include "elementary.cuh"

namespace quantab {

DEVICE void cross_odd_words(Bits* w) { w[1] = crossed(w[1]), w[3] = crossed(w[3]); }

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), in place. Several counters go through
// together, because one alone leaves a CPU waiting on its multiplier. The two multipliers are
// the paper's, as are the steps of the key: the first 32 bits of the fractional parts of the golden
// ratio and of sqrt(3).
template <int Blocks>
DEVICE void philox(Bits (&words)[Blocks][4], unsigned long long key) {
  unsigned key0 = unsigned(key), key1 = unsigned(key >> 32);
  // AVX2 gathers the high halves fastest if it may leave its lanes crossed, and twice crossed is
  // straight. So words 1 and 3 are kept crossed against words 0 and 2, ready for the next product.
  UNROLL for (int block = 0; block < Blocks; ++block) cross_odd_words(words[block]);
  UNROLL for (int round = 0; round < 10; ++round) {
    UNROLL for (int block = 0; block < Blocks; ++block) {
      Bits* w = words[block];
      Bits high0, low0, high1, low1;
      multiply_wide(w[0], 0xD2511F53u, high0, low0);
      multiply_wide(w[2], 0xCD9E8D57u, high1, low1);
      w[0] = high1 ^ w[1] ^ key0;
      w[1] = low1;
      w[2] = high0 ^ w[3] ^ key1;
      w[3] = low0;
    }
    key0 += 0x9E3779B9u;
    key1 += 0xBB67AE85u;
  }
  UNROLL for (int block = 0; block < Blocks; ++block) cross_odd_words(words[block]);
}

struct Replicate {
  unsigned long long seed;
  Bits low, high;  // the halves of its 64-bit number
};

// Writes blocks `first` onwards of a replicate's random words, as bit patterns, into x[0..n).
template <int Blocks, class Row>
DEVICE void draw_blocks(Replicate replicate, unsigned stream, Row x, int n, int first) {
  for (; 4 * (first + Blocks - 1) < n; first += Blocks) {
    Bits words[Blocks][4];
    UNROLL for (int block = 0; block < Blocks; ++block) {
      words[block][0] = replicate.low;
      words[block][1] = replicate.high;
      words[block][2] = Bits{} + unsigned(first + block);
      words[block][3] = Bits{} + stream;
    }
    philox(words, replicate.seed);
    UNROLL for (int i = 0; i < 4 * Blocks; ++i) x[4 * first + i] = real_of(words[i / 4][i % 4]);
  }
  if constexpr (Blocks > 1) draw_blocks<Blocks - 1>(replicate, stream, x, n, first);
}

// In [2^-32, 1 - 2^-24], from the word's upper 31 bits.
DEVICE Real uniform(Bits word) {
  return lesser(to_real(Int(word >> 1)) * 0x1p-31f + 0x1p-32f, splat(1.0f - 0x1p-24f));
}

// In (0, 1]: 16 more bits for value i, whose own word lies too near an end of its range.
DEVICE Real finer_bits(Replicate replicate, unsigned stream, int i) {
  Bits words[1][4] = {{replicate.low, replicate.high, Bits{} + unsigned(i), Bits{} + stream}};
  philox(words, replicate.seed);
  return to_real(Int((words[0][0] >> 16) + 1u)) * 0x1p-16f;
}

// Of a sample. It starts at a multiple of four.
struct Part {
  int start, stop;
};

// Each law fills x[0..n), or a part of it, and may scribble on the rest, up to a multiple of four.
struct Normal {
  // Box-Muller over half the circle, with a random sign on the radius for the other half.
  template <class Row>
  static OUTLINE void draw(Replicate replicate, Row x, int n) {
    draw(replicate, x, n, {0, n});
  }

  template <class Row>
  static DEVICE void draw(Replicate replicate, Row x, int n, Part part) {
    draw_blocks<INTERLEAVED_BLOCKS>(replicate, n, x, part.stop, part.start / 4);
    for (int i = part.start; i < part.stop; i += 2) {
      const Bits word = bits_of(x[i]);
      const Real radius = square_root(-2.0f * logarithm(uniform(word)));
      x[i] = real_of(bits_of(radius) | word << 31);
    }
    for (int i = part.start; i < part.stop; i += 2) {
      const Real angle = to_real(Int(bits_of(x[i + 1]))) * (PI * 0x1p-32f);
      x[i + 1] = x[i] * sine(angle);
      x[i] = x[i] * cosine(angle);
    }
  }
};

struct SortedGumbel {
  // Each plus n. Normal's streams, one for each n, lie below.
  static constexpr unsigned stream = 0x10000, finer_stream = 0x18000;

  // -log(1 - u). One spacing near either end of its law can make a statistic's far tail.
  static DEVICE Real exponential(Replicate replicate, Bits word, int i, int n) {
    const Real u = uniform(word), rounded = 1.0f - u;
    const Real coarse = (u - (1.0f - rounded)) - logarithm(rounded);  // the rounding is put back
    const Mask far = below(lesser(u, rounded), splat(0x1p-17f));
    if (!any_lane(far)) return coarse;
    const Real steps = lesser(to_real(Int(word >> 1)), to_real(Int(~word >> 1)));
    const Real tail = (steps + finer_bits(replicate, finer_stream + n, i)) * 0x1p-31f;
    const Real fine = select(below(u, rounded), tail + 0.5f * tail * tail, -logarithm(tail));
    return select(far, fine, coarse);
  }

  // Exponential order statistics are sums of independent spacings (Renyi), so nothing is sorted.
  static OUTLINE void draw(Replicate replicate, Real* x, int n) {
    draw_blocks<INTERLEAVED_BLOCKS>(replicate, stream + n, x, n, 0);
    Real total = splat(0.0f);
    for (int i = 0; i < n; ++i) {
      total += exponential(replicate, bits_of(x[i]), i, n) * (1.0f / float(n - i));
      x[i] = total;
    }
    for (int i = 0; i < n; ++i) x[i] = logarithm(x[i]);
  }
};

}  // namespace quantab
