/* The wave kernel for AVX2. It runs only where csa_best_level allows. */
#include "waves.h"

#ifdef CSA_X86_KERNELS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,bmi2,popcnt")
#endif

#define VECTOR_BYTES 32
#define KERNEL csa_waves_avx2
#include "kernel.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
