/* The process around the core: processor, threads, forks and interrupts. */
#include <time.h>

#include "common.h"

#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

#define POLL_SECONDS 0.1

static int in_forked_child;

csa_level csa_best_level(void) {
#ifdef CSA_X86_KERNELS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2"))
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? CSA_AVX512
                                                                                       : CSA_AVX2;
#endif
    return CSA_PORTABLE;
}

#ifdef _OPENMP
int csa_has_openmp(void) { return 1; }
int csa_thread_index(void) { return omp_get_thread_num(); }
static int default_threads(void) { return omp_get_max_threads(); }
#else
int csa_has_openmp(void) { return 0; }
int csa_thread_index(void) { return 0; }
static int default_threads(void) { return 1; }
#endif

int csa_usable_threads(int wanted) {
    if (in_forked_child || !csa_has_openmp()) return 1;
    int threads = wanted > 0 ? wanted : default_threads();
    return threads < CSA_MAX_THREADS ? threads : CSA_MAX_THREADS;
}

#ifdef _WIN32
void csa_guard_forks(void) {}
#else
static void mark_child(void) { in_forked_child = 1; }
void csa_guard_forks(void) { pthread_atfork(NULL, NULL, mark_child); }
#endif

static double seconds(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void csa_start_clock(Call *call) { call->next_poll = seconds() + POLL_SECONDS; }

int csa_should_stop(Call *call, int may_poll) {
    const csa_request *request = call->request;
    if (may_poll && request->interrupted && call->status == CSA_OK) {
        double wait = call->next_poll - seconds();
        if (wait <= 0 || wait > POLL_SECONDS) { /* the second case: the clock was set back */
            if (request->interrupted(request->context)) call->status = CSA_INTERRUPTED;
            csa_start_clock(call);
        }
    }
    return call->status != CSA_OK;
}

const char *csa_status_text(csa_status status) {
    switch (status) {
    case CSA_OK: return "no error";
    case CSA_NO_MEMORY: return "the sums ran out of memory";
    case CSA_INTERRUPTED: return "interrupted";
    case CSA_BAD_REQUEST: return "an engine, window, level, tolerance, bin width or count is out of range";
    case CSA_BAD_Q: return "q must be finite, not negative, ascending, and at most 1e5 / cutoff";
    case CSA_BAD_CELL: return "the cell is singular or not finite";
    case CSA_BAD_CUTOFF: return "the cut-off must lie between 1e-9 of the cell and half its shortest vector";
    case CSA_BAD_POSITION: return "a position is not finite, or lies more than 1e9 cells away";
    case CSA_BAD_TYPE: return "a type index is out of range";
    case CSA_BAD_MOLECULE: return "a molecule index is out of range";
    }
    return "unknown status";
}
