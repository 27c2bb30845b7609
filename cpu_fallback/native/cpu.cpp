// Tells which of the other libraries an x86-64 processor can run. This one is safe on any.
#include <cpuid.h>

#include "export.h"

static bool has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

EXPORT int widest_lanes() {
  unsigned basic, extended, saved, unused[3];
  if (!__get_cpuid(1, unused, unused + 1, &basic, unused + 2)) return 4;
  if (!has(basic, bit_OSXSAVE | bit_AVX | bit_FMA)) return 4;
  if (!__get_cpuid_count(7, 0, unused, &extended, unused + 1, unused + 2)) return 4;
  // The system must also keep the wide registers when it changes threads.
  asm("xgetbv" : "=a"(saved), "=d"(unused[0]) : "c"(0));
  if (!has(saved, 0x06) || !has(extended, bit_AVX2)) return 4;
  return has(saved, 0xe0) && has(extended, bit_AVX512F | bit_AVX512DQ) ? 16 : 8;
}
