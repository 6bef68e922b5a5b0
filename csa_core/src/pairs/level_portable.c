/* The kernel for any processor: 128-bit vectors, which are NEON on ARM and SSE2 on x86. */
#include "pairs.h"

#define VECTOR_BYTES 16
#define KERNEL csa_kernel_portable
#include "kernel/kernel.h"
