/* The kernel for AVX-512. It runs only where csa_best_level allows. */
#include "pairs.h"

#ifdef CSA_X86_KERNELS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx2,fma,bmi2,popcnt"))),               \
                             apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx2,fma,bmi2,popcnt")
#endif

#define VECTOR_BYTES 64
#define KERNEL csa_kernel_avx512
#include "kernel/kernel.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
