/* COUNTS on the grouped loop. The square roots that turn keys into bins run beside the counting, on another
 * part of the processor. The rare pair at the edge of a bin is traced back to its sites, and placed in
 * double.
 */

enum { LAG = 2 * ROUND /* keys between the converting and the counting */ };

/* The listed sites that a group has just been paired with, and where their keys begin in `found`. */
typedef struct {
    const Group *group;
    const uint32_t *offsets;
    size_t n, from;
    int on_edge;
} Pairing;

/* Sets the margins for the groups of a block of this radius, and says whether 16 bits can hold their bins.
 * A place errs by one float32 rounding of each site's coordinates, and by 5.5 of the distance. */
static int plan_places(Scan *scan, double radius) {
    const csa_request *request = scan->job->request;
    if (!request->n_bins) return 0;
    double cutoff = sqrt(scan->job->axis.limit), per_bin = scan->job->axis.unit / request->bin_width;
    double step = ceil(0x1p16 * per_bin * FLT_EPSILON / 2 * (6.6 * cutoff + 2 * radius)) + 1;
    double whole_bins = floor(fmin(cutoff * per_bin * (1 + 1e-9), request->n_bins));
    scan->margins = margins_of(scan->job, COUNTS);
    if (whole_bins < 1 || fmax(cutoff * per_bin, request->n_bins) > MOST_GROUPED_BINS) return 0;
    scan->margins.step = (float)step;
    scan->margins.clear = (float)((0.5 - step / 0x1p16) * (0.5 - step / 0x1p16));
    scan->margins.last_sure = (uint32_t)(0x1p16 * whole_bins - 1 - 2 * step);
    return 1;
}

/* The listed site and the member behind a key, as listed * GROUP + member. */
static size_t trace_key(const Scan *scan, const Pairing *pairing, size_t index) {
    if (!pairing->on_edge) return index - pairing->from;
    const uint32_t *key = scan->found.keys + index;
    size_t step = 0, steps = (pairing->n + EDGE_STEP - 1) / EDGE_STEP;
    for (size_t later = 1; later < steps; later++) step += scan->marks[later] <= key;
    size_t skipped = (size_t)(key - scan->marks[step]);
    const Members members = members_of(scan, pairing->group);
    for (size_t j = step * EDGE_STEP; j < pairing->n; j++) {
        Floats keys[VECTORS];
        keys_with(&members, scan, pairing->offsets[j], keys);
        for (size_t v = 0; v < VECTORS; v++) {
            MaskF inside = less_f(splat_f(scan->margins.surely_out), keys[v]);
            if (skipped >= count_f(inside)) {
                skipped -= count_f(inside);
                continue;
            }
            for (size_t lane = 0;; lane++)
                if ((bits(inside) >> lane & 1) && !skipped--) return j * GROUP + v * FLOATS + lane;
        }
    }
    return 0; /* not reached: the same arithmetic found this key */
}

/* Places in double those of a round's pairs that float32 leaves in doubt. */
NOINLINE void settle_round(Scan *scan, const Pairing *pairing, size_t first) {
    uint32_t lanes = 0;
    UNROLL(8)
    for (size_t at = 0; at < ROUND; at += FLOATS) {
        Ints places;
        memcpy(&places, scan->found.keys + first + at, sizeof places);
        Floats doubts = CONVERT(halves_above(places, scan->margins.last_sure), Floats);
        lanes |= bits(less_f(splat_f(0), doubts * doubts)) << at;
    }
    for (; lanes; lanes &= lanes - 1) {
        size_t index = first + lowest_bit(lanes);
        if (index >= scan->n_found) return;
        size_t pair = trace_key(scan, pairing, index),
               listed = pairing->offsets[pair / GROUP] / sizeof(float);
        uint32_t key = BIN_ZERO + (uint32_t)scan->job->request->n_bins; /* stays so past the cut-off */
        settle(scan, &scan->list, pairing->group->first + pair % GROUP, listed, 1, &key);
        scan->found.keys[index] = key << 16;
    }
}

/* Turns a round of keys into places: the bin in the upper 16 bits, and the way through it in the lower.
 * `roots` holds this round's distances, and gets the next one's, so that nothing waits for a square root. */
INLINE void keys_to_bins(Scan *scan, const Pairing *pairing, Margins margins, size_t first, Floats *roots) {
    uint32_t *keys = scan->found.keys + first;
    Ints doubts = {0};
    UNROLL(8)
    for (size_t v = 0; v < ROUND / FLOATS; v++) {
        Ints places = CONVERT(roots[v] * (margins.per_bin * 0x1p16f) - margins.step, Ints);
        memcpy(keys + v * FLOATS, &places, sizeof places);
        doubts |= halves_above(places, margins.last_sure);
        roots[v] = root_f(-load_f(keys + ROUND + v * FLOATS));
    }
    if (RARELY(any_i(doubts))) settle_round(scan, pairing, first);
}

INLINE size_t upper_half(const uint32_t *place) {
    const union {
        uint32_t whole;
        uint16_t halves[2];
    } order = {1};
    uint16_t half; /* loaded alone, which spares a shift */
    memcpy(&half, (const char *)place + sizeof half * order.halves[0], sizeof half);
    return half;
}

/* Counts the keys of a pairing, and takes them out of `found`. */
NOINLINE void count_keys(Scan *scan, const Pairing *pairing) {
    const Margins margins = scan->margins;
    const uint32_t *keys = scan->found.keys;
    uint64_t *counts = scan->recent;
    size_t k = pairing->from, n = scan->n_found;
    const Floats mid_bin = splat_f(-0.25f / (margins.per_bin * margins.per_bin));
    for (size_t pad = 0; pad < 2 * ROUND; pad += FLOATS) store_f(scan->found.keys + n + pad, mid_bin);
    Floats roots[ROUND / FLOATS];
    UNROLL(8)
    for (size_t v = 0; v < ROUND / FLOATS; v++) roots[v] = root_f(-load_f(keys + k + v * FLOATS));
    for (size_t ahead = k; ahead < k + LAG && ahead < n; ahead += ROUND)
        keys_to_bins(scan, pairing, margins, ahead, roots);
    for (; k + LAG < n; k += ROUND) {
        keys_to_bins(scan, pairing, margins, k + LAG, roots);
        UNROLL(32)
        for (size_t lane = 0; lane < ROUND; lane++) counts[upper_half(keys + k + lane)]++;
    }
    UNROLL(8)
    for (; k < n; k++) counts[upper_half(keys + k)]++;
    scan->n_found = pairing->from;
}

NOINLINE void count_group(Scan *scan, const Group *group, size_t n_listed) {
    size_t sizes[2];
    drain_keys(scan, scan->n_found); /* which leaves all of `found` to each pairing */
    scan->n_found = 0;
    sift(scan, group, n_listed, &sizes[0], &sizes[1]);
    for (int on_edge = 0; on_edge < 2; on_edge++)
        for (size_t j = 0; j < sizes[on_edge]; j += COUNTED_AT_ONCE) {
            size_t n = sizes[on_edge] - j < COUNTED_AT_ONCE ? sizes[on_edge] - j : COUNTED_AT_ONCE;
            Pairing pairing = {group, (on_edge ? scan->edge : scan->near) + j, n, scan->n_found, on_edge};
            (on_edge ? pair_edge : pair_near)(scan, group, pairing.offsets, n);
            count_keys(scan, &pairing);
        }
}
