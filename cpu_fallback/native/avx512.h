// Sixteen lanes, for x86-64 with AVX-512F and AVX-512DQ.
#pragma once
#include <immintrin.h>

namespace quantab {
constexpr int LANES = 16;
}
#include "lanes.h"

namespace quantab {

using Mask = __mmask16;

DEVICE Real lesser(Real a, Real b) { return _mm512_min_ps(a, b); }
DEVICE Real greater(Real a, Real b) { return _mm512_max_ps(a, b); }
DEVICE Real square_root(Real value) { return _mm512_sqrt_ps(value); }
DEVICE Bits crossed(Bits a) { return a; }  // see philox
DEVICE void multiply_wide(Bits a, unsigned b, Bits& high, Bits& low) {
  const __m512i factor = _mm512_set1_epi32(b);
  const __m512i even = _mm512_mul_epu32(__m512i(a), factor);
  const __m512i odd = _mm512_mul_epu32(_mm512_srli_epi64(__m512i(a), 32), factor);
  high = Bits(_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB));
  low = Bits(_mm512_mask_shuffle_epi32(even, 0xaaaa, odd, _MM_PERM_CDAB));
}

DEVICE Mask below(Real a, Real b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
DEVICE Mask at_most(Real a, Real b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
DEVICE Real select(Mask mask, Real yes, Real no) { return _mm512_mask_blend_ps(mask, no, yes); }
DEVICE Int tally(Int count, Mask mask) {
  return Int(_mm512_mask_add_epi32(__m512i(count), mask, __m512i(count), _mm512_set1_epi32(1)));
}
DEVICE bool any_lane(Mask mask) { return mask != 0; }
DEVICE bool all_lanes(Mask mask) { return mask == 0xffff; }

// These are quicker than the loop in lanes.h.
DEVICE Real read_lanes(const float* x, Int places) {
  return _mm512_i32gather_ps(__m512i(places), x, 4);
}
DEVICE Real read_lanes(const Real* x, Int places) {
  const Int lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return read_lanes(reinterpret_cast<const float*>(x), places * LANES + lanes);
}

// One load for each lane, and a transpose, in place of four gathers.
DEVICE void look_up(const float* table, Bits place, Real (&row)[4]) {
  const volatile Bits stored = place;  // reading lanes back is quicker than extracting them
  Real rows[4];
  UNROLL for (int k = 0; k < 4; ++k) {
    rows[k] = _mm512_castps128_ps512(_mm_loadu_ps(table + stored[k]));
    rows[k] = _mm512_insertf32x4(rows[k], _mm_loadu_ps(table + stored[k + 4]), 1);
    rows[k] = _mm512_insertf32x4(rows[k], _mm_loadu_ps(table + stored[k + 8]), 2);
    rows[k] = _mm512_insertf32x4(rows[k], _mm_loadu_ps(table + stored[k + 12]), 3);
  }
  const Real low01 = _mm512_unpacklo_ps(rows[0], rows[1]), high01 = _mm512_unpackhi_ps(rows[0], rows[1]);
  const Real low23 = _mm512_unpacklo_ps(rows[2], rows[3]), high23 = _mm512_unpackhi_ps(rows[2], rows[3]);
  row[0] = _mm512_shuffle_ps(low01, low23, 0x44);
  row[1] = _mm512_shuffle_ps(low01, low23, 0xee);
  row[2] = _mm512_shuffle_ps(high01, high23, 0x44);
  row[3] = _mm512_shuffle_ps(high01, high23, 0xee);
}

}  // namespace quantab
