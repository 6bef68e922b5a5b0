/* What the pair engines and the wave engine share. */
#ifndef CSA_COMMON_H
#define CSA_COMMON_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "../csa.h"

#if defined(__GNUC__) && defined(__x86_64__) && !defined(CSA_NO_VECTORS)
#define CSA_X86_KERNELS
#endif

#define PI 3.14159265358979323846

static inline int64_t floor_to_int(double x) {
    int64_t n = (int64_t)x;
    return n - (x < (double)n);
}

/* ---- Lattice: a reduced cell, turned so that a lies along x and b in the xy plane. */

typedef struct {
    double ax, bx, by, cx, cy, cz;
} Lattice;

void csa_turn_cell(const double reduced[9], double axes[9], Lattice *lattice);
double csa_nearest_square(const Lattice *lattice, const double tilted[3], double limit);
void csa_snap_to_lattice(const Lattice *lattice, double tilted[3]);

/* The pair loops see the sites through this arbitrary rotation. Without it, sites in layers or on a grid
 * would repeat the same coordinate differences, and float32 would round all of those the same way. */
static const double TILT[3][3] = {{7080.0 / 15100, -9560.0 / 15100, 9300.0 / 15100},
                                  {13332.0 / 15100, 4776.0 / 15100, -5240.0 / 15100},
                                  {376.0 / 15100, 10668.0 / 15100, 10680.0 / 15100}};

static inline void tilt(const double v[3], double out[3]) {
    for (int k = 0; k < 3; k++) out[k] = TILT[k][0] * v[0] + TILT[k][1] * v[1] + TILT[k][2] * v[2];
}

static inline void untilt(const double v[3], double out[3]) {
    for (int k = 0; k < 3; k++) out[k] = TILT[0][k] * v[0] + TILT[1][k] * v[1] + TILT[2][k] * v[2];
}

/* ---- Runtime: threads and interrupts. */

/* What the threads of one call share. */
typedef struct {
    const csa_request *request;
    volatile int status;
    double next_poll;
} Call;

int csa_thread_index(void);
void csa_start_clock(Call *call);
int csa_should_stop(Call *call, int may_poll);

#endif
