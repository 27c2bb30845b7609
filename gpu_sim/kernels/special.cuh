// The functions of scipy.special that statistics use. See functions.cuh.
#pragma once
#include "exponentials.cuh"

namespace quantab::ufunc {

constexpr float ROOT_2 = 1.41421356f;

// ndtr(-a) exp(a^2 / 2), fitted from 0 to 15. It falls as 1 / a beyond, which log_ndtr needs.
DEVICE Real mills(Real a) {
  return polynomial(a, 0.5f, 0.436924219f, 0.182179451f, 0.0402656943f, 0.00405834569f) /
         polynomial(a, 1.0f, 1.67173326f, 1.19820547f, 0.466673434f, 0.100937873f, 0.0101726372f);
}

// factor exp(-rate a^2), where the rate is 1 or 1/2. The square is never rounded.
DEVICE Real times_bell(Real factor, Real a, float rate) {
  a = lesser(a, splat(rate == 1.0f ? 10.5f : 15.0f));
  const Real h = head(a);
  const Real rough = a * a * (-rate * LOG2_E);
  return exp_of_sum(-rate * h * h, rate * (h - a) * (h + a), rough, splat(64.0f)) *
         (factor * 0x1p-64f);
}

// |x|, held where the powers in `mills` are finite. Unlike `lesser`, it keeps a NaN.
DEVICE Real mills_argument(Real x) {
  return select(below(splat(1e6f), magnitude(x)), splat(1e6f), magnitude(x));
}

DEVICE Real ndtr(Real x) {
  const Real a = mills_argument(x), tail = times_bell(mills(a), magnitude(x), 0.5f);
  return select(below(x, Real{}), tail, 1.0f - tail);
}

// One logarithm serves both sides. On the right, its addend makes up for the rounding of 1 - tail.
DEVICE Real log_ndtr(Real x) {
  const Real a = mills_argument(x), ratio = mills(a), tail = times_bell(ratio, magnitude(x), 0.5f);
  const Real body = 1.0f - tail;
  const Mask left = below(x, Real{});
  return logarithm<paired>(select(left, ratio, body)) +
         select(left, -0.5f * x * x, (1.0f - body) - tail);
}

DEVICE Real erfc(Real x) {
  const Real a = mills_argument(x), tail = times_bell(2.0f * mills(ROOT_2 * a), a, 1.0f);
  return select(below(x, Real{}), 2.0f - tail, tail);
}

DEVICE Real erf(Real x) {
  const Real near =
      x + x * polynomial(x * x, 0.128379166f, -0.37612626f, 0.112835854f, -0.0268538129f,
                         0.00518832775f, -0.000801019371f, 7.85386073e-05f);
  return select(below(magnitude(x), splat(1.0f)), near, copysign(1.0f - erfc(magnitude(x)), x));
}

// erfinv(x) / x, given 1 - x^2. The variable w is that of Giles, "Approximating the erfinv
// function" (2011). The fits are our own, and reach the least float.
DEVICE Real erfinv_ratio(Real complement) {
  const Mask middling = below(splat(0.00673795f), complement);  // w < 5
  const Real middle =
      polynomial(-2.5f - logarithm<paired>(complement), 1.50140941f, 0.24664028f, -0.00417738687f,
                 -0.0012527419f, 0.00021834443f, -4.96334133e-06f, -3.46270326e-06f,
                 4.66169155e-07f, 2.32325092e-08f, -8.79093687e-09f);
  if (all_lanes(middling)) return middle;
  const Real root_w = square_root(-log(complement));
  const Real tail =
      root_w * polynomial(1.0f / root_w - 0.25f, 0.959945977f, -0.198183522f, 0.0806313157f,
                          0.562417507f, -0.569580257f, 6.58631563f, 36.5592461f, 5.5160141f,
                          -809.237122f, -561.512329f, 6699.27832f);
  return select(middling, middle, tail);
}

DEVICE Real erfinv(Real x) { return x * erfinv_ratio((1.0f - x) * (1.0f + x)); }
DEVICE Real erfcinv(Real y) { return (1.0f - y) * erfinv_ratio(y * (2.0f - y)); }
DEVICE Real ndtri(Real p) {
  return ROOT_2 * (2.0f * p - 1.0f) * erfinv_ratio(4.0f * p * (1.0f - p));
}

DEVICE Real expit(Real x) {
  const Real e = exp(-magnitude(x));
  return select(below(x, Real{}), e, splat(1.0f)) / (1.0f + e);
}

DEVICE Real log_expit(Real x) { return lesser(x, Real{}) - log1p(exp(-magnitude(x))); }

// Near 1/2 the odds are near 1, and their excess over 1 is what is accurate.
DEVICE Real logit(Real p) {
  const Real odds = p / (1.0f - p), excess = (2.0f * p - 1.0f) / (1.0f - p);
  const Mask middling = below(magnitude(p - 0.5f), splat(0.25f));
  const Real sum = select(middling, 1.0f + excess, odds);
  return log(sum) + select(middling, (excess - (sum - 1.0f)) / sum, Real{});
}

DEVICE Real xlogy(Real x, Real y) { return select(is_zero(x) & is_number(y), Real{}, x * log(y)); }
DEVICE Real xlog1py(Real x, Real y) {
  return select(is_zero(x) & is_number(y), Real{}, x * log1p(y));
}
DEVICE Real entr(Real x) { return select(below(x, Real{}), -infinity(), -xlogy(x, x)); }

// Below 6.5, gamma(a + 1) = a gamma(a) leads to a fit about 2. Above, Stirling's series.
DEVICE Real gammaln_of_positive(Real a) {
  const Real f = a - rint(a), one = splat(1.0f);
  const Real about_two =
      f * polynomial(f, 0.422784328f, 0.322467029f, -0.0673522204f, 0.0205816012f, -0.00738742715f,
                     0.00287905685f, -0.00117784215f, 0.000569821394f, -0.000269850949f);
  const Mask rises = below(rint(a), splat(2.0f)), far = below(splat(6.5f), a);
  Real steps = select(rises, select(is_zero(rint(a)), a * (1.0f + a), a), one);
  for (int k = 2; k < 6; ++k) steps *= select(below(splat(float(k)), rint(a)), f + float(k), one);
  const Real ln = log(select(far, a, steps)), t = 1.0f / a;
  const Real series = 0.418938533f + t * polynomial(t * t, 1.0f / 12, -1.0f / 360, 1.0f / 1260);
  return select(far, (a - 0.5f) * (ln - 1.0f) + series, about_two + select(rises, -ln, ln));
}

// Left of zero, by reflection. There the error is that of the terms, and so not relative near a
// root.
DEVICE Real gammaln(Real x) {
  const Real a = magnitude(x), right = gammaln_of_positive(a);
  const Mask left = below(x, Real{});
  if (!any_lane(left)) return right;
  const Real f = magnitude(a - rint(a));
  const Real sinc = select(below(f, splat(1e-4f)), f, sine(PI * f) / PI);
  const Real reflected = select(is_zero(f), infinity(), -log(a) - log(sinc) - right);
  return select(left, select(is_finite(x), reflected, x), right);
}

}  // namespace quantab::ufunc
