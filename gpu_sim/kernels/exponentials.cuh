// NumPy's exponentials, logarithms, powers and hyperbolic functions. See functions.cuh.
#pragma once
#include "rounding.cuh"

namespace quantab::ufunc {

constexpr float EXP_RANGE = 110.0f;  // beyond which exp is 0 or infinite

// The leading 12 bits. The product of two heads is exact, with or without a fused multiply-add.
DEVICE Real head(Real x) { return real_of(bits_of(x) & 0xfffff000u); }

// 2^bias exp(high + low), for a whole bias that makes it a normal float. The sum is never rounded.
// Its multiple of 1 / log(2) need only be rough, so a caller may have it sooner.
DEVICE Real exp_of_sum(Real high, Real low, Real rough, Real bias) {
  const Real rounder = bias + ROUNDER;
  const Real shifted = rough + rounder, k = shifted - rounder;
  const Real r = (high - k * LOG_2_HEAD) + (low - k * LOG_2_REST);
  const Real scale = real_of(bits_of(shifted) << 23);
  return scale + scale * small_expm1<paired>(r);
}

// For a sum within about EXP_RANGE. The last product overflows or underflows as it should.
DEVICE Real exp_of_sum(Real high, Real low) {
  const Mask small = below(high, Real{});
  return exp_of_sum(high, low, (high + low) * LOG2_E, select(small, splat(64.0f), splat(-64.0f))) *
         select(small, splat(0x1p-64f), splat(0x1p64f));
}

// Adding -0, unlike adding 0, compiles to nothing.
DEVICE Real exp(Real x) { return keeping_nan(x, exp_of_sum(clamp(x, EXP_RANGE), -Real{})); }

DEVICE Real exp2(Real x) {
  const Real within = clamp(x, EXP_RANGE * LOG2_E), k = rint(within);
  return keeping_nan(x, exp_of_sum(k * LOG_2_HEAD, k * LOG_2_REST + (within - k) * LOG_2));
}

DEVICE Real expm1(Real x) {
  const Mask ordinary = at_most(x, splat(80.0f));
  const Real result = Exponential(x).minus_one();
  return all_lanes(ordinary) ? result : select(ordinary, result, exp(x));
}

// A positive x as 2^exponent mantissa, with the mantissa in [sqrt(1/2), sqrt(2)).
struct Binary {
  Real exponent, mantissa;

  DEVICE explicit Binary(Real x) {
    const Mask subnormal = below(x, splat(0x1p-126f));
    const Bits bits = bits_of(select(subnormal, x * 0x1p24f, x));
    const Int k = Int(bits - ROOT_HALF_BITS) >> 23;
    exponent = to_real(k) - select(subnormal, splat(24.0f), Real{});
    mantissa = real_of(bits - (Bits(k) << 23));
  }
};

// Puts in what every logarithm gives where x is not positive and finite.
DEVICE Real with_log_limits(Real x, Real result) {
  const Real otherwise = select(is_zero(x), -infinity(), not_a_number());
  return select(below(Real{}, x), select(is_finite(x), result, x), otherwise);
}

DEVICE Real log2(Real x) {
  const Binary parts(x);
  return with_log_limits(x, parts.exponent + logarithm(parts.mantissa) * LOG2_E);
}

DEVICE Real log(Real x) {
  const Mask ordinary = at_most(splat(0x1p-126f), x) & below(x, infinity());
  const Real result = logarithm<paired>(x);
  if (all_lanes(ordinary)) return result;
  return select(ordinary, result, with_log_limits(x, logarithm(x * 0x1p24f) - 24 * LOG_2));
}

DEVICE Real log10(Real x) { return log(x) * 0.434294482f; }

// The second term makes up for the rounding of 1 + x.
DEVICE Real log1p(Real x) {
  const Real sum = 1.0f + x;
  return with_log_limits(sum, logarithm<paired>(sum) + (x - (sum - 1.0f)) / sum);
}

DEVICE Real logaddexp(Real a, Real b) {
  return greater(a, b) + select(same(a, b), splat(LOG_2), log1p(exp(-magnitude(a - b))));
}

DEVICE Real logaddexp2(Real a, Real b) {
  return greater(a, b) + select(same(a, b), splat(1.0f), log1p(exp2(-magnitude(a - b))) * LOG2_E);
}

// log(x) = high + low, to some 30 bits, as a power multiplies its error by up to 100.
// The mantissa's logarithm is 2 atanh(s), with s = (m - 1) / (m + 1).
struct LongLogarithm {
  Real high, low;

  DEVICE explicit LongLogarithm(Real x) {
    const Binary parts(x);
    const Real m = parts.mantissa, inverse = 1.0f / (m + 1.0f), s = (m - 1.0f) * inverse;
    const Real s_head = head(s), sum_head = head(m + 1.0f), sum_rest = m - (sum_head - 1.0f);
    const Real s_rest = (((m - 1.0f) - s_head * sum_head) - s_head * sum_rest) * inverse;
    const Real z = s * s, series = polynomial(z, 2.0f / 3, 2.0f / 5, 2.0f / 7, 2.0f / 9, 2.0f / 11);
    const Real whole = parts.exponent * LOG_2_HEAD;
    const Real rest = 2.0f * s_rest + s * z * series + parts.exponent * LOG_2_REST;
    high = head(whole + 2.0f * s_head + rest);
    low = ((whole - high) + 2.0f * s_head) + rest;
  }
};

DEVICE Real power(Real x, Real exponent) {
  const Real size = magnitude(x), y = clamp(exponent, LARGE), one = splat(1.0f);
  const LongLogarithm ln(size);
  const Real rough = y * with_log_limits(size, ln.high);
  const Mask within = below(magnitude(rough), splat(EXP_RANGE));
  const Real high = select(within, head(y) * ln.high, clamp(rough, EXP_RANGE));
  Real result = exp_of_sum(high, select(within, (y - head(y)) * ln.high + y * ln.low, Real{}));
  if (any_lane(has_minus(x))) {
    const Mask odd = same(magnitude(y - 2.0f * rint(0.5f * y)), one);
    const Mask complex = below(x, Real{}) & is_finite(x) & below(floor(y), y);
    result = select(complex, not_a_number(), select(odd, copysign(result, x), result));
  }
  return select(is_zero(exponent) | same(x, one), one,
                keeping_nan(x, keeping_nan(exponent, result)));
}

// One step of Newton's method mends the rounding of the logarithm.
DEVICE Real cbrt(Real x) {
  const Real size = magnitude(x), guess = exp(log(size) * (1.0f / 3));
  const Real root = guess + (size / (guess * guess) - guess) * (1.0f / 3);
  return select(is_finite(x) & below(Real{}, size), copysign(root, x), x);
}

DEVICE Real hypot(Real a, Real b) {
  const Real most = maximum(magnitude(a), magnitude(b));
  const Real ratio = lesser(magnitude(a), magnitude(b)) / most;
  const Real length = select(is_zero(most), most, most * square_root(1.0f + ratio * ratio));
  return select(is_infinite(a) | is_infinite(b), infinity(), length);
}

DEVICE Real cosh(Real x) {
  const Real a = lesser(magnitude(x), splat(EXP_RANGE));
  const Real half = exp_of_sum(a, -Real{}, a * LOG2_E, splat(-64.0f)) * 0x1p63f;
  return keeping_nan(x, half + 0.25f / half);
}

DEVICE Real sinh(Real x) {
  const Mask ordinary = at_most(magnitude(x), splat(80.0f));
  const Real e = Exponential(magnitude(x)).minus_one(), size = 0.5f * (e + e / (e + 1.0f));
  return copysign(all_lanes(ordinary) ? size : select(ordinary, size, cosh(x)), x);
}

DEVICE Real tanh(Real x) {
  const Real e = Exponential(2.0f * magnitude(x)).minus_one();
  return keeping_nan(x, copysign(e / (e + 2.0f), x));
}

// Far out, where the square would overflow, this and arccosh are log(2 x).
DEVICE Real arcsinh(Real x) {
  const Real a = magnitude(x), near = a + a * a / (1.0f + square_root(1.0f + a * a));
  const Mask far = below(splat(1e9f), a);
  return copysign(log1p(select(far, a, near)) + LOG_2 * truth(far), x);
}

DEVICE Real arccosh(Real x) {
  const Real t = select(below(x, splat(1.0f)), not_a_number(), x - 1.0f);
  const Mask far = below(splat(1e9f), x);
  return log1p(select(far, x, t + square_root(t * (t + 2.0f)))) + LOG_2 * truth(far);
}

DEVICE Real arctanh(Real x) {
  const Real a = magnitude(x);
  return copysign(0.5f * log1p(2.0f * a / (1.0f - a)), x);
}

}  // namespace quantab::ufunc
