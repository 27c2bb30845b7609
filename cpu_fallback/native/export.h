// How a library offers a function to ctypes.
#pragma once

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

// On Windows the kernels are linked to no C runtime. This is all that they need of one.
#if defined(_WIN32) && !__STDC_HOSTED__
extern "C" {

void* memset(void* to, int byte, __SIZE_TYPE__ size) {
  void* next = to;
  asm volatile("rep stosb" : "+D"(next), "+c"(size) : "a"(byte) : "memory");
  return to;
}

void* memcpy(void* to, const void* from, __SIZE_TYPE__ size) {
  void* next = to;
  asm volatile("rep movsb" : "+D"(next), "+S"(from), "+c"(size) : : "memory");
  return to;
}

// The stack grows only if its pages are touched in order. rax is the size of the new frame.
__attribute__((naked)) void ___chkstk_ms() {
  asm(R"(
      push %rcx
      xor %ecx, %ecx
  1:  sub $4096, %rcx
      add %rax, %rcx
      jle 2f
      sub %rax, %rcx
      testb $0, 16(%rsp, %rcx)
      jmp 1b
  2:  mov %rax, %rcx
      neg %rcx
      testb $0, 16(%rsp, %rcx)
      pop %rcx
      ret)");
}
}
#endif
