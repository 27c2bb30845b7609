// PTX's types, and its arithmetic where that differs from C's. Every register holds 64 bits.
#include <math.h>
#include <stdint.h>

typedef uint8_t u8, b8;
typedef uint16_t u16, b16;
typedef uint32_t u32, b32;
typedef uint64_t u64, b64;
typedef unsigned __int128 u128;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef __int128 s128;
typedef _Bool pred;

typedef union {
  u32 bits;
  float value;
} Single;

typedef union {
  u64 bits;
  double value;
} Double;

#define as_f32(r) ((Single){.bits = (r)}.value)
#define as_f64(r) ((Double){.bits = (r)}.value)
#define bits_of_f64(x) ((Double){.value = (x)}.bits)
#define ones(count) (((u128)1 << (count)) - 1)

// A GPU makes one NaN, which is not x86's.
static u32 bits_of_f32(float x) { return x != x ? 0x7fffffff : (Single){.value = x}.bits; }

static u32 flushed(u32 bits) { return bits & 0x7f800000 ? bits : bits & 0x80000000; }

// Each four bits of `choices` pick a byte, or fill one with that byte's sign.
static u32 permuted(u32 low, u32 high, u32 choices) {
  u32 found = 0;
  for (int place = 0; place < 4; ++place, choices >>= 4) {
    const s8 byte = ((u64)high << 32 | low) >> 8 * (choices & 7);
    found |= (u32)(u8)(choices & 8 ? byte >> 7 : byte) << 8 * place;
  }
  return found;
}

static double least(double a, double b) {
  return b != b || a < b || (a == b && signbit(a)) ? a : b;
}

static s128 saturated(double x, s128 low, s128 high) {
  return x != x ? 0 : x <= low ? low : x >= high ? high : (s128)x;
}
