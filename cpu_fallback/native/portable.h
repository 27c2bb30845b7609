// Four lanes, for any CPU: NEON on ARM, SSE2 on x86-64, and elsewhere what the compiler makes.
#pragma once
#if defined(__aarch64__)
#include <arm_neon.h>
#elif defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace quantab {
constexpr int LANES = 4;
}
#include "lanes.h"

namespace quantab {

using Mask = Int;

#ifdef __SSE2__  // the same results, but GCC builds sorting networks of these many times faster
DEVICE Real lesser(Real a, Real b) { return _mm_min_ps(a, b); }
DEVICE Real greater(Real a, Real b) { return _mm_max_ps(a, b); }
#else
DEVICE Real lesser(Real a, Real b) { return a < b ? a : b; }
DEVICE Real greater(Real a, Real b) { return a > b ? a : b; }
#endif

#ifdef __aarch64__
DEVICE Real square_root(Real value) { return Real(vsqrtq_f32(float32x4_t(value))); }
DEVICE void multiply_wide(Bits a, unsigned b, Bits& high, Bits& low) {
  const uint32x4_t words = uint32x4_t(a), factor = vdupq_n_u32(b);
  const uint64x2_t first = vmull_u32(vget_low_u32(words), vget_low_u32(factor));
  const uint64x2_t second = vmull_high_u32(words, factor);
  high = Bits(vuzp2q_u32(uint32x4_t(first), uint32x4_t(second)));
  low = Bits(vuzp1q_u32(uint32x4_t(first), uint32x4_t(second)));
}
DEVICE bool any_lane(Mask mask) { return vmaxvq_u32(uint32x4_t(mask)) != 0; }
#else
DEVICE Real square_root(Real value) {
  for (int lane = 0; lane < LANES; ++lane) value[lane] = __builtin_sqrtf(value[lane]);
  return value;
}
DEVICE void multiply_wide(Bits a, unsigned b, Bits& high, Bits& low) {
  for (int lane = 0; lane < LANES; ++lane) high[lane] = (1ull * a[lane] * b) >> 32;
  low = a * b;
}
DEVICE bool any_lane(Mask mask) {
  using Halves = unsigned long long __attribute__((vector_size(4 * LANES)));
  return Halves(mask)[0] | Halves(mask)[1];
}
#endif

DEVICE Bits crossed(Bits a) { return a; }  // see philox
DEVICE Mask below(Real a, Real b) { return a < b; }
DEVICE Mask at_most(Real a, Real b) { return a <= b; }
DEVICE Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
DEVICE Int tally(Int count, Mask mask) { return count - mask; }
DEVICE bool all_lanes(Mask mask) { return !any_lane(~mask); }

DEVICE void look_up(const float* table, Bits place, Real (&row)[4]) {
  const float *a = table + place[0], *b = table + place[1];
  const float *c = table + place[2], *d = table + place[3];
  UNROLL for (int k = 0; k < 4; ++k) row[k] = Real{a[k], b[k], c[k], d[k]};
}

}  // namespace quantab
