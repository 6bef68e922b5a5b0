/* Sorts the sites by their place on the mesh, and spreads each over the nearest mesh points. */
#include "waves.h"

enum {
    LOG_TILE = 3,    /* sites are sorted by plane, and then by this many doublings of rows */
    MOST_SORTERS = 8 /* each has counters of its own */
};

#define FARTHEST 1e9 /* cells; further out, a double no longer says where in the cell a site is */

typedef struct {
    const csa_mesh *mesh;
    const void *positions;
    int in_double, n_types, tiles;
    const int32_t *types;
    double to_fractions[9], shift[3];
} Placing;

/* The place of the first mesh point that a site's kernel covers, and its bucket; negative for a bad site. */
static inline int64_t place_site(const Placing *p, int64_t i, double place[3]) {
    double r[3];
    for (int k = 0; k < 3; k++)
        r[k] = p->in_double ? ((const double *)p->positions)[3 * i + k]
                            : ((const float *)p->positions)[3 * i + k];
    for (int k = 0; k < 3; k++) {
        double f = r[0] * p->to_fractions[k] + r[1] * p->to_fractions[3 + k] + r[2] * p->to_fractions[6 + k] -
                   p->shift[k];
        if (!(fabs(f) < FARTHEST)) return -CSA_BAD_POSITION;
        place[k] = (f - (double)floor_to_int(f)) * p->mesh->shape[k];
        if (place[k] >= p->mesh->shape[k]) place[k] = 0;
    }
    if ((uint32_t)p->types[i] >= (uint32_t)p->n_types) return -CSA_BAD_TYPE;
    return ((int64_t)p->types[i] * p->mesh->shape[0] + (int)place[0]) * p->tiles +
           ((int)place[1] >> LOG_TILE);
}

/* A counting sort, which keeps the input's order within a bucket for any number of threads. */
csa_status csa_sort_on_mesh(const csa_mesh *mesh, int64_t n, const void *positions, int positions_in_double,
                            const int32_t *types, int n_types, const double *weights,
                            const double to_fractions[9], double *sorted, int64_t *starts) {
    Placing placing = {
        mesh, positions, positions_in_double, n_types, ((mesh->shape[1] - 1) >> LOG_TILE) + 1, types,
        {0},  {0}};
    memcpy(placing.to_fractions, to_fractions, sizeof placing.to_fractions);
    for (int k = 0; k < 3; k++) placing.shift[k] = (mesh->width / 2.0 - 1) / mesh->shape[k];
    int parts = useful_threads(mesh->threads < MOST_SORTERS ? mesh->threads : MOST_SORTERS, (double)n, 3e4),
        part;
    size_t planes = (size_t)n_types * (size_t)mesh->shape[0], buckets = planes * (size_t)placing.tiles;
    uint32_t *next = calloc((size_t)parts * buckets, sizeof(uint32_t));
    if (!next) return CSA_NO_MEMORY;
    volatile int status = CSA_OK;
#pragma omp parallel for num_threads(parts)
    for (part = 0; part < parts; part++)
        for (int64_t i = n * part / parts, end = n * (part + 1) / parts; i < end; i++) {
            double place[3];
            int64_t bucket = place_site(&placing, i, place);
            if (bucket < 0)
                status = (int)-bucket;
            else
                next[(size_t)part * buckets + (size_t)bucket]++;
        }
    uint32_t start = 0;
    for (size_t plane = 0, bucket = 0; plane < planes; plane++) {
        starts[plane] = start;
        for (int tile = 0; tile < placing.tiles; tile++, bucket++)
            for (size_t at = bucket; at < (size_t)parts * buckets; at += buckets) {
                start += next[at];
                next[at] = start - next[at];
            }
    }
    starts[planes] = start;
#pragma omp parallel for num_threads(parts)
    for (part = 0; part < parts; part++)
        for (int64_t i = n * part / parts, end = status == CSA_OK ? n * (part + 1) / parts : 0; i < end;
             i++) {
            double place[3] = {0};
            size_t bucket = (size_t)place_site(&placing, i, place);
            double *record = sorted + RECORD * (size_t)next[(size_t)part * buckets + bucket]++;
            for (int k = 0; k < 3; k++) record[k] = place[k];
            record[3] = weights ? weights[i] : 1;
        }
    free(next);
    return (csa_status)status;
}

/* Each thread fills a slab of planes, from every site that reaches it. So no two write to one point, and a
 * point gets its sites in the same order for any number of threads. */
void csa_spread(const csa_mesh *mesh, const double *sorted, const int64_t *starts, void *values) {
    int planes = mesh->shape[0], slab;
    double work =
        (double)planes * mesh->shape[1] * mesh->shape[2] / 50 + (double)(starts[planes] - starts[0]);
    int slabs = useful_threads(mesh->threads < planes / 4 ? mesh->threads : planes / 4 + 1, work, 5e3);
#pragma omp parallel for num_threads(slabs)
    for (slab = 0; slab < slabs; slab++)
        wave_kernel(mesh->level)
            ->in_precision[mesh->in_double]
            .spread(mesh, sorted, starts, values, planes * slab / slabs, planes * (slab + 1) / slabs);
}
