/* Cell reduction, and single pairs under periodic boundaries. */
#include "common.h"

/* Past these, rounding decides what the lattice is. */
#define FLATTEST 1e-12
#define LONGEST 1e30
#define MOST_ELONGATED 1e9

static double dot(const double *u, const double *v) { return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]; }

static void cross(const double *u, const double *v, double *out) {
    for (int k = 0; k < 3; k++) out[k] = u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3];
}

static void order(double *u, double *v) {
    if (dot(v, v) >= dot(u, u) * (1 - 1e-14)) return;
    double held[3];
    memcpy(held, u, sizeof held);
    memcpy(u, v, sizeof held);
    memcpy(v, held, sizeof held);
}

/* Replaces v by v - i a - j b if that is clearly shorter, so that ties cannot cycle. */
static int shorten(double *v, const double *a, double i, const double *b, double j) {
    double trial[3];
    for (int k = 0; k < 3; k++) trial[k] = fma(-j, b[k], fma(-i, a[k], v[k]));
    if (!(dot(trial, trial) < dot(v, v) * (1 - 1e-14))) return 0;
    memcpy(v, trial, sizeof trial);
    return 1;
}

/* The greedy algorithm, which reaches a Minkowski-reduced basis in three dimensions. */
csa_status csa_reduce_cell(const double cell[9], double reduced[9]) {
    double *a = reduced, *b = reduced + 3, *c = reduced + 6, normal[3];
    memcpy(reduced, cell, 9 * sizeof *cell);
    for (int k = 0; k < 3; k++) {
        double length = sqrt(dot(cell + 3 * k, cell + 3 * k));
        if (!(length > 1 / LONGEST && length < LONGEST)) return CSA_BAD_CELL;
    }
    cross(a, b, normal);
    if (!(fabs(dot(normal, c)) > FLATTEST * sqrt(dot(a, a) * dot(b, b) * dot(c, c)))) return CSA_BAD_CELL;

    for (int step = 0; step < 1000; step++) {
        order(a, b);
        order(b, c);
        order(a, b);
        double aa = dot(a, a), ab = dot(a, b);
        if (shorten(b, a, rint(ab / aa), c, 0)) continue;
        double near = floor((dot(b, c) * aa - dot(a, c) * ab) / (aa * dot(b, b) - ab * ab));
        int changed = 0;
        for (int up = 0; up < 2 && !changed; up++)
            changed = shorten(c, a, rint((dot(a, c) - (near + up) * ab) / aa), b, near + up);
        if (!changed) return dot(c, c) < MOST_ELONGATED * MOST_ELONGATED * aa ? CSA_OK : CSA_BAD_CELL;
    }
    return CSA_BAD_CELL;
}

double csa_largest_cutoff(const double cell[9]) {
    double reduced[9];
    return csa_reduce_cell(cell, reduced) == CSA_OK ? sqrt(dot(reduced, reduced)) / 2 : 0;
}

/* `axes` gets the new x, y and z in rows. It mirrors a left-handed cell, which changes no distance. */
void csa_turn_cell(const double reduced[9], double axes[9], Lattice *lattice) {
    const double *a = reduced, *b = reduced + 3, *c = reduced + 6;
    double *x = axes, *y = axes + 3, *z = axes + 6;
    cross(a, b, z);
    double length = sqrt(dot(a, a)), area = sqrt(dot(z, z));
    for (int k = 0; k < 3; k++) {
        x[k] = a[k] / length;
        z[k] /= area;
    }
    cross(z, x, y);
    if (dot(z, c) < 0)
        for (int k = 0; k < 3; k++) z[k] = -z[k];
    *lattice = (Lattice){length, dot(b, x), dot(b, y), dot(c, x), dot(c, y), dot(c, z)};
}

/* The squared length of the one image of a tilted vector below `limit`; otherwise `limit`. */
double csa_nearest_square(const Lattice *lattice, const double tilted[3], double limit) {
    double radius = sqrt(limit), d[3];
    untilt(tilted, d);
    for (double k = (double)floor_to_int((d[2] + radius) / lattice->cz);; k--) {
        double z = d[2] - k * lattice->cz, y0 = d[1] - k * lattice->cy;
        if (z >= radius) return limit;
        for (double j = (double)floor_to_int((y0 + radius) / lattice->by);; j--) {
            double y = y0 - j * lattice->by, x = d[0] - k * lattice->cx - j * lattice->bx;
            if (y >= radius) break;
            x -= lattice->ax * (double)floor_to_int(x / lattice->ax + 0.5);
            if (x * x + y * y + z * z < limit) return x * x + y * y + z * z;
        }
    }
}

/* Replaces a tilted vector, which is a lattice vector but for rounding, by that vector. */
void csa_snap_to_lattice(const Lattice *lattice, double tilted[3]) {
    double d[3];
    untilt(tilted, d);
    double k = (double)floor_to_int(d[2] / lattice->cz + 0.5);
    double j = (double)floor_to_int((d[1] - k * lattice->cy) / lattice->by + 0.5);
    double i = (double)floor_to_int((d[0] - k * lattice->cx - j * lattice->bx) / lattice->ax + 0.5);
    d[0] = i * lattice->ax + j * lattice->bx + k * lattice->cx;
    d[1] = j * lattice->by + k * lattice->cy;
    d[2] = k * lattice->cz;
    tilt(d, tilted);
}
