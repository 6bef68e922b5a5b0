/* The wave kernel for any processor: 128-bit vectors, which are NEON on ARM and SSE2 on x86. */
#include "waves.h"

#define VECTOR_BYTES 16
#define KERNEL csa_waves_portable
#include "kernel.h"
