// The routines of a compiled statistic for small matrices, stored by rows, and for linear filters.
// Where lanes would branch, each selects its own way, so none depends on its neighbours.
#pragma once
#include "vectors.cuh"

namespace quantab {

// Gauss's elimination with partial pivoting, on a k by k matrix and then a k by m one. The second
// becomes the solution, and the first's diagonal the pivots, whose product is the determinant.
OUTLINE void eliminate(Real* a, int k, int m) {
  Real* b = a + k * k;
  for (int c = 0; c < k; ++c) {
    Real* top = a + c * k;
    for (int r = c + 1; r < k; ++r) {
      const Mask swap = below(magnitude(top[c]), magnitude(a[r * k + c]));
      if (!any_lane(swap)) continue;
      const auto exchange = [&](Real& upper, Real& lower) {  // the minus keeps the determinant
        const Real first = upper;
        upper = select(swap, lower, upper), lower = select(swap, -first, lower);
      };
      for (int j = c; j < k; ++j) exchange(top[j], a[r * k + j]);
      for (int j = 0; j < m; ++j) exchange(b[c * m + j], b[r * m + j]);
    }
    const Real inverse = select(is_zero(top[c]), Real{}, 1.0f / top[c]);
    for (int r = c + 1; r < k; ++r) {
      const Real factor = a[r * k + c] * inverse;
      for (int j = c + 1; j < k; ++j) {
        // What is left of a cancellation is only rounding, and would hide a singular matrix.
        const Real old = a[r * k + j], left = old - factor * top[j];
        a[r * k + j] = select(below(magnitude(left), 4e-7f * magnitude(old)), Real{}, left);
      }
      for (int j = 0; j < m; ++j) b[r * m + j] -= factor * b[c * m + j];
    }
  }
  for (int r = k - 1; r >= 0; --r) {
    const Real inverse = 1.0f / a[r * k + r];
    for (int j = 0; j < m; ++j) {
      Real rest = b[r * m + j];
      for (int c = r + 1; c < k; ++c) rest -= a[r * k + c] * b[c * m + j];
      b[r * m + j] = rest * inverse;
    }
  }
}

// The lower factor, from the lower triangle.
OUTLINE void cholesky(Real* a, int k) {
  for (int r = 0; r < k; ++r) {
    for (int c = 0; c <= r; ++c) {
      Real rest = a[r * k + c];
      for (int j = 0; j < c; ++j) rest -= a[r * k + j] * a[c * k + j];
      a[r * k + c] = c < r ? rest / a[c * k + c] : square_root(rest);
    }
    for (int c = r + 1; c < k; ++c) a[r * k + c] = Real{};
  }
}

// Applies I - weight v v' to y, from its entry c on. v is taken to be 1 at c.
DEVICE void reflect(const Real* v, Real weight, Real* y, int c, int n) {
  Sum product;
  for (int i = c + 1; i < n; ++i) product.take(v[i] * y[i]);
  const Real step = weight * (y[c] + product.value());
  y[c] -= step;
  for (int i = c + 1; i < n; ++i) y[i] -= step * v[i];
}

// QR by Householder's reflections, with LAPACK's signs, of k columns of n that lie end to end.
// They are left with R at their tops, and followed by Q's columns and k numbers of scratch.
OUTLINE void householder(Real* a, int k, int n) {
  Real *q = a + k * n, *weights = q + k * n;
  for (int c = 0; c < k; ++c) {
    Real* v = a + c * n;
    Sum squares;
    for (int i = c + 1; i < n; ++i) squares.take(v[i] * v[i]);
    const Mask is_done = is_zero(squares.value());
    const Real length = square_root(v[c] * v[c] + squares.value());
    const Real diagonal = select(is_done, v[c], select(below(v[c], Real{}), length, -length));
    const Real inverse = select(is_done, Real{}, 1.0f / (v[c] - diagonal));
    weights[c] = select(is_done, Real{}, 1.0f - v[c] / diagonal);
    v[c] = diagonal;
    for (int i = c + 1; i < n; ++i) v[i] *= inverse;
    for (int j = c + 1; j < k; ++j) reflect(v, weights[c], a + j * n, c, n);
  }
  for (int j = 0; j < k; ++j) {
    for (int i = 0; i < n; ++i) q[j * n + i] = splat(i == j ? 1.0f : 0.0f);
    for (int c = j; c >= 0; --c) reflect(a + c * n, weights[c], q + j * n, c, n);
  }
}

// Givens's, which takes (a, b) to the first axis.
struct Rotation {
  Real cosine, sine;

  static DEVICE Rotation of(Real a, Real b) {
    const Real squares = a * a + b * b, inverse = 1.0f / square_root(squares);
    const Mask none = is_zero(b) | below(squares, splat(1e-36f));
    return {select(none, splat(1.0f), a * inverse), select(none, Real{}, b * inverse)};
  }
  DEVICE void turn(Real* x, Real* y, int count, int stride) const {
    for (int i = 0; i < count * stride; i += stride) {
      const Real first = x[i];
      x[i] = cosine * first + sine * y[i], y[i] = cosine * y[i] - sine * first;
    }
  }
};

// One step of the QR algorithm, with Wilkinson's shift, on the first m rows of a Hessenberg matrix.
DEVICE void shifted_step(Real* a, int k, int m, Mask moves, Rotation* turns) {
  const Real *before = a + (m - 2) * (k + 1), *last = before + k;
  const Real half = 0.5f * (before[0] - last[1]), product = before[1] * last[0];
  const Real root = square_root(greater(half * half + product, Real{}));
  const Real divisor = half + select(below(half, Real{}), -root, root);
  const Real nearer = last[1] - select(is_zero(root), -half, product / divisor);
  const Real shift = select(moves, nearer, Real{});
  for (int i = 0; i < m; ++i) a[i * (k + 1)] -= shift;
  for (int i = 0; i < m - 1; ++i) {
    Real* corner = a + i * (k + 1);
    turns[i] = Rotation::of(corner[0], select(moves, corner[k], Real{}));
    turns[i].turn(corner, corner + k, m - i, 1);
  }
  for (int i = 0; i < m - 1; ++i) turns[i].turn(a + i, a + i + 1, i + 2, k);
  for (int i = 0; i < m; ++i) a[i * (k + 1)] += shift;
}

// Divides n values by their largest magnitude, which it returns, so that squares stay in range.
DEVICE Real scale_down(Real* a, int n) {
  Real size = splat(1e-30f);
  for (int i = 0; i < n; ++i) size = greater(size, magnitude(a[i]));
  const Real inverse = 1.0f / size;
  for (int i = 0; i < n; ++i) a[i] *= inverse;
  return size;
}

// Leaves them on the diagonal; or NaN, if some are complex. It needs 2k numbers of scratch.
OUTLINE void eigenvalues(Real* a, int k) {
  NanSeen nan;
  for (int i = 0; i < k * k; ++i) nan.take(0.0f * a[i]);
  const Real size = scale_down(a, k * k);
  for (int c = 0; c < k - 2; ++c) {
    for (int r = c + 2; r < k; ++r) {
      const Rotation rotation = Rotation::of(a[(c + 1) * k + c], a[r * k + c]);
      rotation.turn(a + (c + 1) * k + c, a + r * k + c, k - c, 1);
      rotation.turn(a + c + 1, a + r, k, k);
    }
  }
  for (int m = k; m > 1; --m) {
    const Real* last = a + (m - 1) * (k + 1);
    for (int step = 0;; ++step) {
      // Rounding can split a repeated root into a complex pair, which no real shift would settle.
      const float noise = step < 12 ? 1e-12f : 4e-6f;
      const Real limit = 3e-8f * (magnitude(*last) + magnitude(last[-k - 1])) + noise;
      const Mask moves = below(limit, magnitude(last[-1]));
      if (step == 40) nan.take(select(moves, not_a_number(), Real{}));
      if (step == 40 || !any_lane(moves)) break;
      shifted_step(a, k, m, moves, reinterpret_cast<Rotation*>(a + k * k));
    }
  }
  for (int i = 0; i < k; ++i) a[i * (k + 1)] = nan.or_else(a[i * (k + 1)] * size);
}

// Jacobi's method. Writes, after a symmetric matrix, its eigenvectors as rows, by rising
// eigenvalue.
OUTLINE void eigenvectors(Real* a, int k) {
  Real* vectors = a + k * k;
  scale_down(a, k * k);
  for (int i = 0; i < k * k; ++i) vectors[i] = splat(i % (k + 1) ? 0.0f : 1.0f);
  bool moved = true;
  for (int sweep = 0; moved && sweep < 30; ++sweep) {  // under 10 are usual
    moved = false;
    for (int p = 0; p < k; ++p) {
      for (int q = p + 1; q < k; ++q) {
        const Real first = a[p * (k + 1)], second = a[q * (k + 1)], off = a[p * k + q];
        const Mask moves = below(1e-15f * magnitude(first * second) + 1e-24f, off * off);
        if (!any_lane(moves)) continue;
        const Real half = 0.5f * (first - second), root = square_root(half * half + off * off);
        const Real rise = select(moves, select(below(half, Real{}), -off, off), Real{});
        const Rotation rotation = Rotation::of(magnitude(half) + root, rise);
        rotation.turn(a + p * k, a + q * k, k, 1);
        rotation.turn(a + p, a + q, k, k);
        rotation.turn(vectors + p * k, vectors + q * k, k, 1);
        a[p * k + q] = select(moves, Real{}, a[p * k + q]);
        a[q * k + p] = select(moves, Real{}, a[q * k + p]);
        moved = true;
      }
    }
  }
  for (int p = 0; p < k; ++p) {
    for (int q = p + 1; q < k; ++q) {  // a quarter turn exchanges two vectors
      const Real first = a[p * (k + 1)], second = a[q * (k + 1)];
      const Real swaps = truth(below(second, first));
      Rotation{1.0f - swaps, swaps}.turn(vectors + p * k, vectors + q * k, k, 1);
      a[p * (k + 1)] = lesser(first, second), a[q * (k + 1)] = greater(first, second);
    }
  }
}

// Writes, after n values, their product with a matrix that is stored in strips of eight columns.
OUTLINE void times_constant(Real* x, int n, int strips, const float* matrix) {
  for (Real* out = x + n; out < x + n + 8 * strips; out += 8) {
    Real totals[8] = {};
    for (int i = 0; i < n; ++i, matrix += 8) {
  UNROLL for (int j = 0; j < 8; ++j) totals[j] += x[i] * matrix[j];
    }
    UNROLL for (int j = 0; j < 8; ++j) out[j] = totals[j];
  }
}

// SciPy's lfilter. After n values come the state, a zero, and the coefficients b and a.
OUTLINE void linear_filter(Real* x, int n, int order) {
  Real* state = x + n;
  const Real *b = state + order + 1, *a = b + order + 1;
  Real first = state[0];
  for (int i = 0; i < n; ++i) {
    const Real given = x[i], y = b[0] * given + first;
    if (order > 0) first = (state[1] + b[1] * given) - a[1] * y;
    for (int j = 2; j <= order; ++j) state[j - 1] = (state[j] + b[j] * given) - a[j] * y;
    x[i] = y;
  }
  state[0] = first;
}

}  // namespace quantab
