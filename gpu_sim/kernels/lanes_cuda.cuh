// The CUDA target: one replicate per thread, so a lane is a plain float.
// cpu_fallback/native/lanes.h gives the same names to the CPU's vectors.
// gpu_sim/cuda/source.py defines CAPACITY, the most values that a sample may hold;
// THREADS_PER_BLOCK and LEAST_BLOCKS; and IS_SHARED, whether a thread's room is in shared memory.
#pragma once

#define DEVICE __device__ __forceinline__
#define OUTLINE DEVICE
#define LARGE_ROUTINE __device__ __noinline__
#define COMPILE_TIME __device__ constexpr
#define UNROLL _Pragma("unroll")

namespace quantab {

using Real = float;
using Int = int;
using Bits = unsigned;
using Mask = bool;

[[maybe_unused]] constexpr int SPARE_CELLS = 1024;  // see run.cu
[[maybe_unused]] constexpr int LONGEST_NETWORK = CAPACITY < 64 ? CAPACITY : 64;
[[maybe_unused]] constexpr int NETWORK_STEP = LONGEST_NETWORK;
// A text serves the eight sizes up to CAPACITY. Past 16 a network of pairs needs too many
// registers.
[[maybe_unused]] constexpr int LEAST_PAIR_NETWORK = CAPACITY < 16 ? 4 : CAPACITY - 7;
[[maybe_unused]] constexpr int MOST_PAIR_NETWORK = CAPACITY < 16 ? CAPACITY : 16;
[[maybe_unused]] constexpr int ROWS_PER_TILE = 1;
[[maybe_unused]] constexpr int VALUES_PER_PASS = 1;
constexpr int INTERLEAVED_BLOCKS = 2;

// A thread's values in shared memory, each beside those of the block's other threads. So the thread
// has one bank to itself, wherever in its sample it reads.
struct Interleaved {
  Real* first;

  DEVICE Real& operator[](int i) const { return first[i * THREADS_PER_BLOCK]; }
  DEVICE Interleaved operator+(int i) const { return {first + i * THREADS_PER_BLOCK}; }
};

DEVICE Real splat(float value) { return value; }
DEVICE Real to_real(Int value) { return float(value); }
DEVICE Int truncate(Real value) { return int(value); }
DEVICE Bits bits_of(Real value) { return __float_as_uint(value); }
DEVICE Real real_of(Bits value) { return __uint_as_float(value); }

DEVICE Real lesser(Real a, Real b) { return fminf(a, b); }
DEVICE Real greater(Real a, Real b) { return fmaxf(a, b); }
DEVICE Real magnitude(Real value) { return fabsf(value); }
DEVICE Real square_root(Real value) { return sqrtf(value); }
DEVICE Bits crossed(Bits a) { return a; }  // see philox
DEVICE void multiply_wide(Bits a, unsigned b, Bits& high, Bits& low) {
  high = __umulhi(a, b);
  low = a * b;
}

DEVICE Mask below(Real a, Real b) { return a < b; }
DEVICE Mask at_most(Real a, Real b) { return a <= b; }
DEVICE Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
DEVICE Int tally(Int count, Mask mask) { return count + mask; }
DEVICE bool any_lane(Mask mask) { return mask; }
DEVICE bool all_lanes(Mask mask) { return mask; }

DEVICE Real read_lanes(const float* x, Int places) { return x[places]; }
DEVICE void write_lanes(Real* x, Int places, Real value) { x[places] = value; }
DEVICE void exchange_lanes(Real* x, int i, Int places) {
  const Real value = x[i];
  x[i] = x[places], x[places] = value;
}

// The four numbers that begin at table[place].
DEVICE void look_up(const float* table, Bits place, Real (&row)[4]) {
  UNROLL for (int k = 0; k < 4; ++k) row[k] = table[place + k];
}

}  // namespace quantab
