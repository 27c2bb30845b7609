// Elementary functions in float32, the same arithmetic on every target.
// The coefficients are minimax fits on the stated ranges, each within 6e-8 before rounding.
#pragma once

constexpr float PI = 3.14159265358979f;
constexpr float LARGE = 3.0e38f;  // beyond any data; NVRTC has no INFINITY

DEVICE Real not_a_number() { return real_of(Bits{} + 0x7fc00000u); }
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

// For positive normal x, written as 2^k (1 + f) with 1 + f in [sqrt(1/2), sqrt(2)).
DEVICE Real logarithm(Real x) {
  const Int k = Int(bits_of(x) - 0x3f3504f3u) >> 23;
  const Real f = real_of(bits_of(x) - (Bits(k) << 23)) - 1.0f;
  const Real rest = polynomial(f, -0.499999911f, 0.333339512f, -0.250017554f, 0.199620724f,
                               -0.165705085f, 0.149179742f, -0.143075183f, 0.0873483643f);
  return to_real(k) * 0.693147181f + (f + f * f * rest);
}

// exp(x) = power (1 + excess), with power = 2^k and |log(1 + excess)| <= log(2) / 2.
struct Exponential {
  Real power, excess;

  DEVICE explicit Exponential(Real x) {
    constexpr float rounder = 12582912.0f + 127.0f;  // leaves k's biased exponent in the low bits
    x = clamp(x, 80.0f);
    const Real shifted = x * 1.44269504f + rounder;
    const Real k = shifted - rounder;
    const Real r = (x - k * 0.693359375f) + k * 2.12194440e-4f;  // log(2), in two parts
    power = real_of(bits_of(shifted) << 23);
    excess =
        r +
        r * r * polynomial(r, 0.5f, 0.166665435f, 0.0416662805f, 0.00836658198f, 0.00139464473f);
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
