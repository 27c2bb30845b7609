// The C functions that cpu_fallback/native/__init__.py calls, built once per instruction set.
// Each returns 0, or 1 if it has no kernel of that name.
#pragma once
#include "halving.h"  // before the kernels that use it
#include "../../gpu_sim/kernels/catalogue.cuh"
#include "lender.h"
#include "run.h"

namespace quantab {

inline bool are_equal(const char* name, const char* other) {  // Zig's builds have no strcmp
  while (*name && *name == *other) ++name, ++other;
  return *name == *other;
}

template <class Action>
int with_kernel(const char* wanted, Action action) {
#define TRY(name, type) \
  if (are_equal(wanted, #name)) return action(named::name{}), 0;
  EACH_KERNEL(TRY)
  return 1;
}

EXPORT int run(const Arguments& given) {
  return with_kernel(given.name, [&](auto kernel) { run_kernel<decltype(kernel)>(given); });
}

// Writes those replicates' samples, one to a row.
EXPORT int draw(const char* name, int n, Number seed, Number first, Number rows, float* samples) {
  return with_kernel(name, [&](auto kernel) {
    for (Number row = 0; row < rows; row += LANES) {
      Real x[CAPACITY];
      decltype(kernel)::Law::draw(replicates_from(seed, first + row), x, n);
      for (int lane = 0; lane < lanes_used(rows - row); ++lane) {
        for (int i = 0; i < n; ++i) samples[(row + lane) * n + i] = x[i][lane];
      }
    }
  });
}

// Writes the values that the kernel finds for each row of given samples.
EXPORT int apply(const char* name, int n, const float* constants, Number rows, const float* samples,
                 float* values) {
  return with_kernel(name, [&](auto kernel) {
    constexpr int width = kernel.outputs * decltype(kernel)::Cells::values;
    for (Number row = 0; row < rows; row += LANES) {
      const int used = lanes_used(rows - row);
      Real x[kernel.room], out[width];
      for (int lane = 0; lane < LANES; ++lane) {
        for (int i = 0; i < n; ++i) x[i][lane] = samples[(row + lane % used) * n + i];
      }
      evaluate<decltype(kernel), Real*, const int*>(x, &n, constants, out);
      for (int lane = 0; lane < used; ++lane) {
        for (int k = 0; k < width; ++k) values[(row + lane) * width + k] = out[k][lane];
      }
    }
  });
}

// Replaces a counter by its Philox output.
EXPORT void philox_block(Number key, unsigned* counter) {
  Bits words[1][4];
  for (int i = 0; i < 4; ++i) words[0][i] = Bits{} + counter[i];
  philox(words, key);
  for (int i = 0; i < 4; ++i) counter[i] = words[0][i][LANES - 1];
}

}  // namespace quantab
