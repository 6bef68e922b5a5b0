/* What the engines are measured against. engines.py compiles this for the machine that it runs on. */
#include <math.h>
#include <omp.h>
#include <stdint.h>

enum { COUNTERS = 2048, INDICES = 1024 }; /* together well inside the first-level cache */

/* The floor: one counter increment for each pair, from indices that are already in cache. */
int64_t floor_increments(int64_t pairs, int threads) {
    int64_t total = 0;
#pragma omp parallel num_threads(threads) reduction(+ : total)
    {
        uint64_t counters[COUNTERS] = {0};
        uint32_t indices[INDICES], state = 1 + (uint32_t)omp_get_thread_num();
        for (int k = 0; k < INDICES; k++)
            indices[k] = ((state = state * 1664525 + 1013904223) >> 16) % COUNTERS;
#pragma omp for schedule(dynamic, 1024)
        for (int64_t round = 0; round < pairs / INDICES; round++) {
#pragma GCC unroll 8
            for (int k = 0; k < INDICES; k++) counters[indices[k]]++;
            __asm__ volatile("" : : "r"(counters) : "memory"); /* or rounds could be merged */
        }
        for (int k = 0; k < COUNTERS; k++) total += (int64_t)counters[k];
    }
    return total;
}

/* The textbook loop in a cubic cell: sin() for each pair inside r_c and each q. */
void textbook_sums(const double *r, int n, double side, const double *q, int n_q, int threads, double *sums) {
#pragma omp parallel for num_threads(threads) schedule(dynamic, 16) reduction(+ : sums[ : n_q])
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++) {
            double square = 0;
            for (int k = 0; k < 3; k++) {
                double d = r[3 * i + k] - r[3 * j + k];
                d -= side * rint(d / side);
                square += d * d;
            }
            if (square >= side * side / 4) continue;
            double distance = sqrt(square);
            for (int m = 0; m < n_q; m++) sums[m] += 2 * sin(q[m] * distance) / (q[m] * distance);
        }
}
