/* Finds the rows of grid cells, periodic images included, that a ball can reach.
 *
 * The cut-off is at most half the shortest lattice vector, so at most one image of a pair lies inside it.
 * Visiting every image in reach therefore counts each pair once, in any cell, with no minimum image.
 */
#include "pairs.h"

typedef struct {
    int64_t first, last;
} Span;

/* The cells, numbered on through the images, that overlap [low, high] in units of cells. */
static Span span(double low, double high, int cells, int periodic) {
    Span found = {floor_to_int(low), floor_to_int(high)};
    if (!periodic) {
        found.first = found.first < 0 ? 0 : found.first < cells ? found.first : cells - 1;
        found.last = found.last < cells ? found.last : cells - 1;
    }
    return found;
}

/* A cell's place within its image. A ball spans few images, so stepping beats dividing. */
typedef struct {
    int64_t cell, image;
} Folded;

static Folded fold(int64_t cell, int cells) {
    Folded folded = {cell, 0};
    for (; folded.cell < 0; folded.cell += cells) folded.image--;
    for (; folded.cell >= cells; folded.cell -= cells) folded.image++;
    return folded;
}

static double least(double a, double b) { return a < b ? a : b; }
static double most(double a, double b) { return a > b ? a : b; }

/* How far 0 is from [low, high]. */
static double gap(double low, double high) { return most(0, most(low, -high)); }

void csa_visit_neighbours(const Sites *sites, const Table *table, const Ball *ball, Visit visit, Scan *scan) {
    const Lattice *l = &sites->lattice;
    const Grid *grid = &sites->grids[table->b];
    const int nx = grid->cells[0], ny = grid->cells[1], nz = grid->cells[2], periodic = sites->periodic;
    /* One grid cell's edges, and the inverses of its widths. */
    const double bx = l->bx / ny, by = l->by / ny, cx = l->cx / nz, cy = l->cy / nz, cz = l->cz / nz;
    const double per_x = nx / l->ax, per_y = 1 / by;
    const double *centre = ball->centre, radius = ball->radius;

    Span slabs = span((centre[2] - radius) / cz, (centre[2] + radius) / cz, nz, periodic);
    for (int64_t k = slabs.first; k <= slabs.last; k++) {
        double z = (double)k * cz - centre[2], dz = gap(z, z + cz);
        double disc_squared = most(radius * radius - dz * dz, 0), disc = sqrt(disc_squared);
        double y = (double)k * cy - centre[1], y_low = y + least(cy, 0), y_high = y + most(cy, 0);
        Folded slab = fold(k, nz);

        Span rows = span((-disc - y_high) * per_y, (disc - y_low) * per_y, ny, periodic);
        for (int64_t j = rows.first; j <= rows.last; j++) {
            double dy = gap(y_low + (double)j * by, y_high + (double)(j + 1) * by);
            double chord = sqrt(most(disc_squared - dy * dy, 0));
            double x = (double)k * cx + (double)j * bx - centre[0];
            double x_low = x + least(cx, 0) + least(bx, 0), x_high = x + most(cx, 0) + most(bx, 0);
            Folded row = fold(j, ny);
            const int32_t *start = grid->cell_start + (slab.cell * ny + row.cell) * nx;

            Span cells = span((-chord - x_high) * per_x, (chord - x_low) * per_x, nx, periodic);
            Folded from = fold(cells.first, nx);
            for (int64_t left = cells.last - cells.first + 1; left > 0; from.cell = 0, from.image++) {
                int64_t taken = left < nx - from.cell ? left : nx - from.cell;
                int32_t begin = start[from.cell], end = start[from.cell + taken];
                left -= taken;
                if (table->a == table->b) {
                    /* Like pairs count once: later blocks, and this block's images on one side only. */
                    int64_t side = slab.image ? slab.image : row.image ? row.image : from.image;
                    int32_t earliest = side > 0 ? ball->first : ball->end;
                    if (begin < earliest) begin = earliest;
                }
                if (begin >= end) continue;
                double ia = (double)from.image, ib = (double)row.image, ic = (double)slab.image;
                double shift[3] = {ia * l->ax + ib * l->bx + ic * l->cx - centre[0],
                                   ib * l->by + ic * l->cy - centre[1], ic * l->cz - centre[2]},
                       tilted[3];
                tilt(shift, tilted);
                visit(scan, begin, end, tilted);
            }
        }
    }
}
