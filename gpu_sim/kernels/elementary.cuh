// Elementary functions in float32, the same arithmetic on every target.
//
// Each polynomial P is a minimax fit, rounded to float32. Its largest error, before rounding:
//
//   function    form             range                          error         largest
//   log(1 + f)  f + f^2 P(f)     sqrt(1/2) - 1 to sqrt(2) - 1   relative      3.0e-8
//   exp(r) - 1  r + r^2 P(r)     |r| <= 0.3466, or log(2) / 2   divided by r  1.3e-8
//   sin(x)      x + x^3 P(x^2)   0 to pi / 2                    divided by x  4.8e-9
//   cos(x)      1 + x^2 P(x^2)   0 to pi / 2                    absolute      5.3e-8
//   asin(s)     s + s^3 P(s^2)   0 to 1/2                       divided by s  5.0e-9
//
// scripts/make/fit_coefficients.py makes them again. It gives every digit of the sine and cosine.
// The others' highest coefficients move with the fit's grid, and differ by up to 9 float32 steps,
// at the same accuracy. Keep the digits below: any change would move the random streams or the
// counts.
#pragma once

namespace quantab {

constexpr unsigned QUIET_NAN_BITS = 0x7fc00000u, ROOT_HALF_BITS = 0x3f3504f3u;  // as float32
constexpr float PI = 3.14159265358979f;
constexpr float LARGE = 3.0e38f;  // beyond any data; NVRTC has no INFINITY
// log(2), and the same in two parts, after Cody and Waite (1980). The first is 355 / 512, so its
// whole multiples are exact.
constexpr float LOG_2 = 0.693147181f, LOG_2_HEAD = 0.693359375f, LOG_2_REST = -2.12194440e-4f;
constexpr float LOG2_E = 1.44269504f;
// Adding 1.5 * 2^23 rounds to a whole number k, and 127 leaves k's biased exponent in the low bits.
constexpr float ROUNDER = 0x1.8p23f + 127.0f;

DEVICE Real not_a_number() { return real_of(Bits{} + QUIET_NAN_BITS); }
DEVICE Real clamp(Real value, Real low, Real high) { return lesser(greater(value, low), high); }
DEVICE Real clamp(Real value, float bound) { return clamp(value, splat(-bound), splat(bound)); }

// c0 + c1 x + c2 x^2 + ...
template <class... Rest>
DEVICE Real polynomial(Real x, float first, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return splat(first);
  } else {
    return first + x * polynomial(x, rest...);
  }
}

// By pairs of terms, the chain of dependent steps is half as long, and in a compiled statistic's
// loops its length costs more than the number of steps does. The draws must stay nested.
enum Order { nested, paired };

template <Order order, class... Rest>
DEVICE Real polynomial_by(Real x, float first, float second, Rest... rest) {
  if constexpr (order == nested || sizeof...(rest) < 2) {
    return polynomial(x, first, second, rest...);
  } else {
    return (first + x * second) + x * x * polynomial_by<order>(x, rest...);
  }
}

// For positive normal x, written as 2^k (1 + f) with 1 + f in [sqrt(1/2), sqrt(2)).
template <Order order = nested>
DEVICE Real logarithm(Real x) {
  const Int k = Int(bits_of(x) - ROOT_HALF_BITS) >> 23;
  const Real f = real_of(bits_of(x) - (Bits(k) << 23)) - 1.0f;
  const Real rest =
      polynomial_by<order>(f, -0.499999911f, 0.333339512f, -0.250017554f, 0.199620724f,
                           -0.165705085f, 0.149179742f, -0.143075183f, 0.0873483643f);
  return to_real(k) * LOG_2 + (f + f * f * rest);  // k log(2) + log(1 + f)
}

// exp(r) - 1, for |r| <= log(2) / 2.
template <Order order>
DEVICE Real small_expm1(Real r) {
  return r + r * r *
                 polynomial_by<order>(r, 0.5f, 0.166665435f, 0.0416662805f, 0.00836658198f,
                                      0.00139464473f);
}

// exp(x) = power (1 + excess), with power = 2^k and |log(1 + excess)| <= log(2) / 2.
struct Exponential {
  Real power, excess;

  DEVICE explicit Exponential(Real x) {
    x = clamp(x, 80.0f);  // so that 2^k is a normal float
    const Real shifted = x * LOG2_E + ROUNDER, k = shifted - ROUNDER;
    power = real_of(bits_of(shifted) << 23);
    excess = small_expm1<nested>((x - k * LOG_2_HEAD) - k * LOG_2_REST);
  }
  DEVICE Real value() const { return power * excess + power; }
  DEVICE Real minus_one() const { return power * excess + (power - 1.0f); }
};

// For |x| <= pi / 2.
DEVICE Real sine(Real x) {
  const Real z = x * x;
  return x + x * z * polynomial(z, -0.166666612f, 0.0083330879f, -0.000198111127f, 2.60893262e-6f);
}

// For |x| <= pi / 2.
DEVICE Real cosine(Real x) {
  return polynomial(x * x, 1.0f, -0.499999315f, 0.0416639894f, -0.00138559274f, 2.31943868e-5f);
}

// For 0 <= x <= 1. Above 1/2, asin(x) = pi/2 - 2 asin(sqrt((1 - x) / 2)).
DEVICE Real arcsine(Real x) {
  const Mask small = at_most(x, splat(0.5f));
  const Real s = select(small, x, square_root(magnitude(0.5f - 0.5f * x)));
  const Real z = s * s;
  const Real angle = s + s * z *
                             polynomial(z, 0.166667536f, 0.0749524161f, 0.0454770997f,
                                        0.0241476018f, 0.0422185659f);
  return select(small, angle, PI / 2 - 2.0f * angle);
}

}  // namespace quantab
