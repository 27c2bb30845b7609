// The CPU target: one replicate per lane of a GCC or Clang vector.
// gpu_sim/kernels/lanes_cuda.cuh gives the same names to a CUDA thread.
#pragma once

#define DEVICE inline __attribute__((always_inline))
#define OUTLINE __attribute__((noinline))
#define LARGE_ROUTINE OUTLINE
#define COMPILE_TIME constexpr
#ifdef __clang__
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("GCC unroll 4096")
#endif

namespace quantab {

using Real = float __attribute__((vector_size(4 * LANES)));
using Int = int __attribute__((vector_size(4 * LANES)));
using Bits = unsigned __attribute__((vector_size(4 * LANES)));

constexpr int CAPACITY = 1000;
constexpr int LONGEST_NETWORK = 64;
constexpr int NETWORK_STEP = 4;
#ifdef BORROWS_SORT  // a compiled statistic's build would take seconds more with these networks
constexpr int LEAST_PAIR_NETWORK = 4, MOST_PAIR_NETWORK = 0;
#else
constexpr int LEAST_PAIR_NETWORK = 4, MOST_PAIR_NETWORK = 13;  // then halving.h is faster
#endif
constexpr int ROWS_PER_TILE = 4;
constexpr int VALUES_PER_PASS = 64;
constexpr int INTERLEAVED_BLOCKS = LANES == 4 ? 2 : 3;

DEVICE Real splat(float value) { return value - Real{}; }
DEVICE Real to_real(Int value) { return __builtin_convertvector(value, Real); }
DEVICE Int truncate(Real value) { return __builtin_convertvector(value, Int); }
DEVICE Bits bits_of(Real value) { return Bits(value); }
DEVICE Real real_of(Bits value) { return Real(value); }
DEVICE Real magnitude(Real value) { return real_of(bits_of(value) & 0x7fffffffu); }

// Each lane at its own place, in its own numbers or in a table that all share.
DEVICE float lane_of(const Real& numbers, int lane) { return numbers[lane]; }
DEVICE float lane_of(float number, int) { return number; }

template <class Value>
DEVICE Real read_lanes(const Value* x, Int places) {
  const volatile Int stored = places;  // reading lanes back is quicker than extracting them
  Real found;
  UNROLL for (int lane = 0; lane < LANES; ++lane) found[lane] = lane_of(x[stored[lane]], lane);
  return found;
}

DEVICE void write_lanes(Real* x, Int places, Real values) {
  UNROLL for (int lane = 0; lane < LANES; ++lane) x[places[lane]][lane] = values[lane];
}

// Of x[i], with what each lane has at its own place.
DEVICE void exchange_lanes(Real* x, int i, Int places) {
  typedef float Number __attribute__((may_alias));
  const volatile Bits stored = Bits(places) * LANES;
  Number *all = reinterpret_cast<Number*>(x), *own = all + i * LANES;
  UNROLL for (int lane = 0; lane < LANES; ++lane) {
    Number& other = (all + lane)[stored[lane]];
    const float value = own[lane];
    own[lane] = other, other = value;
  }
}

}  // namespace quantab
