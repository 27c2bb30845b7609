// Runs a kernel's threads one after another, and checks every address that they use.
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "numbers.h"

enum { POISON = 0xfe, STACK_BYTES = 1 << 17 };  // as a float, POISON is -1.7e38

typedef struct {
  u32 tid[3], ntid[3], ctaid[3], nctaid[3];
  u8* local;
  int is_done;
  ucontext_t context;
} Thread;

typedef struct {
  void (*entry)(Thread*, void**);
  u64 local_bytes, shared_bytes;
  int has_barriers;
} Kernel;

static __thread struct {
  Kernel kernel;
  void** arguments;
  u64* regions;  // where each of the card's arrays starts and ends
  int region_count;
  u8* shared;
  Thread* running;
  char* fault;
  jmp_buf on_fault;
  ucontext_t home;
} launched;

static void* fail(const char* what, u64 address, int line) {
  sprintf(launched.fault, "%s at 0x%lx, in PTX line %d", what, address, line);
  _longjmp(launched.on_fault, 1);
}

static void* in_global(Thread* t, u64 at, int size, int line) {
  for (int i = 0; at % size == 0 && i < launched.region_count; ++i) {
    if (launched.regions[2 * i] <= at && at + size <= launched.regions[2 * i + 1]) return (void*)at;
  }
  return fail("a bad global address", at, line);
}

static void* in_local(Thread* t, u64 at, int size, int line) {
  const u64 offset = at - (u64)t->local, end = launched.kernel.local_bytes;
  if (at % size == 0 && offset < end && offset + size <= end) return (void*)at;
  return fail("a bad local address", offset, line);
}

static void* in_shared(Thread* t, u32 at, int size, int line) {
  if (at % size == 0 && (u64)at + size <= launched.kernel.shared_bytes) return launched.shared + at;
  return fail("a bad shared address", at, line);
}

static void* in_generic(Thread* t, u64 at, int size, int line) {
  const u64 in_block = at - (u64)launched.shared;
  if (in_block < launched.kernel.shared_bytes) return in_shared(t, in_block, size, line);
  if (at - (u64)t->local < launched.kernel.local_bytes) return in_local(t, at, size, line);
  return in_global(t, at, size, line);
}

static void barrier(void) { swapcontext(&launched.running->context, &launched.home); }

static void run_thread(Thread* t) {
  memset(t->local, POISON, launched.kernel.local_bytes);
  launched.kernel.entry(t, launched.arguments);
  t->is_done = 1;
}

// Each thread has a stack of its own, and gives way at a barrier.
static void take_turns(Thread* threads, int count, u8* stacks) {
  for (Thread* t = threads; t < threads + count; ++t, stacks += STACK_BYTES) {
    getcontext(&t->context);
    t->context.uc_stack = (stack_t){.ss_sp = stacks, .ss_size = STACK_BYTES};
    t->context.uc_link = &launched.home;
    makecontext(&t->context, (void (*)())run_thread, 1, t);
  }
  for (int is_busy = 1; is_busy--;) {
    for (Thread* t = threads; t < threads + count; ++t) {
      if (t->is_done) continue;
      is_busy = 1, launched.running = t;
      swapcontext(&launched.home, &t->context);
    }
  }
}

static void set_place(u32* place, u32* extent, u64 number, const u32* shape) {
  for (int axis = 0; axis < 3; number /= shape[axis++]) {
    place[axis] = number % shape[axis], extent[axis] = shape[axis];
  }
}

// The shape is the grid's and then a block's. Returns 1 after a fault, which it describes.
static int run(Kernel kernel, u32* shape, u64* regions, int count, void** arguments, char* fault) {
  const int size = shape[3] * shape[4] * shape[5];
  const u64 pitch = (kernel.local_bytes + 127) & -64;
  u8* memory = aligned_alloc(64, pitch * size + ((kernel.shared_bytes + 63) & -64));
  u8* stacks = malloc((u64)kernel.has_barriers * size * STACK_BYTES + 1);
  Thread* threads = calloc(size, sizeof(Thread));
  launched.kernel = kernel, launched.arguments = arguments, launched.fault = fault;
  launched.regions = regions, launched.region_count = count;
  launched.shared = memory + pitch * size;
  const int failed = _setjmp(launched.on_fault);
  for (u64 block = 0; !failed && block < (u64)shape[0] * shape[1] * shape[2]; ++block) {
    memset(launched.shared, POISON, kernel.shared_bytes);
    for (int i = 0; i < size; ++i) {
      Thread* t = threads + i;
      set_place(t->tid, t->ntid, i, shape + 3), set_place(t->ctaid, t->nctaid, block, shape);
      t->local = memory + pitch * i, t->is_done = 0;
      if (!kernel.has_barriers) run_thread(t);
    }
    if (kernel.has_barriers) take_turns(threads, size, stacks);
  }
  free(memory), free(stacks), free(threads);
  return failed;
}
