// What a compiled statistic does with its numbers, besides the functions of functions.cuh.
// As in NumPy, a NaN is never lost: the processors' own minimum and maximum would drop it.
#pragma once
#include "elementary.cuh"

namespace quantab {

DEVICE Real infinity() { return real_of(Bits{} + 0x7f800000u); }
DEVICE Mask same(Real a, Real b) { return at_most(a, b) & at_most(b, a); }
DEVICE Mask is_number(Real value) { return at_most(value, value); }
DEVICE Mask is_zero(Real value) { return at_most(magnitude(value), Real{}); }
DEVICE Real truth(Mask mask) { return select(mask, splat(1.0f), Real{}); }

DEVICE Real minimum(Real a, Real b) {
  return select(is_number(a) & is_number(b), lesser(a, b), not_a_number());
}
DEVICE Real maximum(Real a, Real b) {
  return select(is_number(a) & is_number(b), greater(a, b), not_a_number());
}

// Each lane reads or writes at a place of its own, which is held within the n values.
DEVICE Int within(int n, Real place) { return truncate(clamp(place, Real{}, splat(float(n - 1)))); }
template <class Value>
DEVICE Real pick(const Value* x, int n, Real place) {
  return read_lanes(x, within(n, place));
}
DEVICE void place(Real* x, int n, Real at, Real value) { write_lanes(x, within(n, at), value); }

// Notes an overflow that a statistic would hide: see quantab/compiler/source/watch.py.
struct Watch {
  Real seen = {};  // 0 while all is well, and then NaN

  // Its tests. A lane that has not taken an arm, or has left a loop, is passed over.
  struct Within {
    Real& seen;
    Mask is_idle;

    DEVICE void take(Real value) const { seen = select(is_idle, seen, seen + 0.0f * value); }
    DEVICE void all(const Real* x, int n) const {
      for (int i = 0; i < n; ++i) take(x[i]);
    }
    template <class... Operands>
    DEVICE Real made(Real result, Operands... operands) const {
      Watch own;
      own.made(result, operands...);
      return take(own.seen), result;
    }
  };
  DEVICE Within within(Real guard) { return {seen, is_zero(guard)}; }

  DEVICE void take(Real value) { seen += 0.0f * value; }
  DEVICE void all(const Real* x, int n) {
    for (int i = 0; i < n; ++i) take(x[i]);
  }
  // A result, which it passes on. It counts only if every operand is finite.
  template <class... Operands>
  DEVICE Real made(Real result, Operands... operands) {
    const Mask overflowed = at_most(infinity(), magnitude(result) + (... + (0.0f * operands)));
    seen = select(overflowed, not_a_number(), seen);
    return result;
  }
  // An infinity sends the replicate to the function. A NaN may say that a loop did not converge.
  DEVICE void mark(Real* out, int outputs) const {
    for (int k = 0; k < outputs; ++k) {
      out[k] = select(is_number(seen), out[k], magnitude(out[k]) + infinity());
    }
  }
};

// Each reduction takes values one at a time.
struct Total {
  Real total = {};
  DEVICE void take(Real next) { total += next; }
  DEVICE Real value() const { return total; }
};

// Two totals take turns, so that an addition need not wait for the one before.
struct Sum {
  Real waiting = {}, latest = {};
  DEVICE void take(Real next) {
    const Real total = waiting + next;
    waiting = latest;
    latest = total;
  }
  DEVICE Real value() const { return waiting + latest; }
};

// What each addition rounds away is added up too. Beside a logarithm, that costs little.
struct CarefulSum {
  Real total = {}, lost = {};
  DEVICE void take(Real next) {
    const Real before = total;
    total += next, lost += next - (total - before);
  }
  DEVICE Real value() const { return select(is_number(lost), total + lost, total); }
};

struct Prod {
  Real product = splat(1.0f);
  DEVICE void take(Real next) { product *= next; }
  DEVICE Real value() const { return product; }
};

struct NanSeen {
  Mask none = is_number(Real{});
  DEVICE void take(Real next) { none = none & is_number(next); }
  DEVICE Real or_else(Real value) const { return select(none, value, not_a_number()); }
};

struct Min {
  Real least = infinity();
  NanSeen nan;
  DEVICE void take(Real next) { least = lesser(least, next), nan.take(next); }
  DEVICE Real value() const { return nan.or_else(least); }
};

struct Max {
  Real most = -infinity();
  NanSeen nan;
  DEVICE void take(Real next) { most = greater(most, next), nan.take(next); }
  DEVICE Real value() const { return nan.or_else(most); }
};

}  // namespace quantab
