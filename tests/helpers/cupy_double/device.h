// Stands in for a CUDA device: runs one launch of a __global__ function, a thread at a time.
// Usage: program BLOCKS THREADS KIND:FILE..., each file holding one argument's bytes.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define __device__
#define __global__
#define __noinline__
#define __forceinline__ inline
#define __shared__  // a local array, so the last thread's overrun is caught
#define __launch_bounds__(threads, blocks)

static struct {
  unsigned x;
} threadIdx, blockIdx;

inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
inline float __uint_as_float(unsigned value) { return __builtin_bit_cast(float, value); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (1ull * a * b) >> 32; }
inline unsigned long long atomicAdd(unsigned long long* cell, unsigned long long amount) {
  return (*cell += amount) - amount;
}

// The NumPy type that CuPy must be given for each C++ one.
inline const char* kind_of(int) { return "int32"; }
inline const char* kind_of(unsigned) { return "uint32"; }
inline const char* kind_of(unsigned long long) { return "uint64"; }
inline const char* kind_of(const float*) { return "float32*"; }
inline const char* kind_of(const int*) { return "int32*"; }
inline const char* kind_of(unsigned long long*) { return "uint64*"; }

template <class Type>
struct Argument {
  const char* path;
  void* bytes;  // exactly as long as the array, so the sanitizer sees any overrun
  long size;
  Type value = {};

  explicit Argument(char* text) : path(strchr(text, ':') + 1) {
    *strchr(text, ':') = 0;
    if (strcmp(text, kind_of(value)) != 0) {
      fprintf(stderr, "an argument is %s, but the kernel takes %s\n", text, kind_of(value));
      exit(1);
    }
    FILE* file = fopen(path, "rb");
    fseek(file, 0, SEEK_END);
    bytes = malloc(size = ftell(file));
    rewind(file);
    if (size && fread(bytes, size, 1, file) != 1) exit(1);
    fclose(file);
    memcpy(&value, strchr(text, '*') ? &bytes : bytes, sizeof value);
  }
  ~Argument() {
    FILE* file = fopen(path, "wb");
    fwrite(bytes, size, 1, file);
    fclose(file);
  }
};

template <class... Types>
struct Launch {
  Launch(void (*kernel)(Types...), int blocks, int threads, const Argument<Types>&... arguments) {
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
      for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) kernel(arguments.value...);
    }
  }
};

template <class... Types>
int launch(void (*kernel)(Types...), int words, char** word) {
  if (words != 3 + sizeof...(Types)) return fprintf(stderr, "wrong number of arguments\n"), 1;
  char** next = word + 3;
  // Braces, so that the arguments are read in order.
  Launch<Types...>{kernel, atoi(word[1]), atoi(word[2]), Argument<Types>(*next++)...};
  return 0;
}
