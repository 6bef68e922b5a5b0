/* The float32 pair loop for sites with many neighbours. A group of own sites stays in registers while the
 * listed sites go by. Its sphere first sifts them: near ones are inside the cut-off of every member and need
 * no test, those on the edge are tested pair by pair, and the rest are skipped.
 */

enum {
    VECTORS = GROUP / FLOATS,
    EDGE_STEP = (FLOATS + 1) / 2 /* as many listed sites as have room in the registers */
};

typedef struct {
    Floats x[VECTORS], y[VECTORS], z[VECTORS];
    float start; /* of the sum of squares */
} Members;

INLINE Members members_of(const Scan *scan, const Group *group) {
    Members members = {.start = scan->margins.start};
    for (size_t v = 0; v < VECTORS; v++) {
        members.x[v] = load_f(scan->own.f[0] + group->first + v * FLOATS);
        members.y[v] = load_f(scan->own.f[1] + group->first + v * FLOATS);
        members.z[v] = load_f(scan->own.f[2] + group->first + v * FLOATS);
    }
    return members;
}

INLINE void keys_with(const Members *members, const Scan *scan, uint32_t offset, Floats keys[VECTORS]) {
    const float *listed = (const float *)((const char *)&scan->list + offset);
    IN_REGISTER(listed); /* an indexed address would cost x86 a micro-operation for each coordinate */
    for (int v = 0; v < VECTORS; v++)
        keys[v] = minus_squares(members->start, members->x[v] - listed[0], members->y[v] - listed[ROW],
                                members->z[v] - listed[2 * ROW]);
}

NOINLINE void pair_near(Scan *scan, const Group *group, const uint32_t *offsets, size_t n) {
    const Members members = members_of(scan, group);
    uint32_t *out = scan->found.keys + scan->n_found;
    scan->n_found += n * GROUP;
    UNROLL(8)
    for (size_t j = 0; j < n; j++) {
        Floats keys[VECTORS];
        keys_with(&members, scan, offsets[j], keys);
        for (int v = 0; v < VECTORS; v++, out += FLOATS) store_f(out, keys[v]);
    }
}

/* Keeps doubtful pairs with the rest. A step's loads come before its stores, whose addresses are known late.
 */
NOINLINE void pair_edge(Scan *scan, const Group *group, const uint32_t *offsets, size_t n) {
    const Members members = members_of(scan, group);
    const Floats surely_out = splat_f(scan->margins.surely_out);
    uint32_t *out = scan->found.keys + scan->n_found;
    uint32_t **mark = scan->marks;
    for (const uint32_t *end = offsets + n; offsets < end; offsets += EDGE_STEP) {
        *mark++ = out;
        Floats keys[EDGE_STEP][VECTORS];
        for (int j = 0; j < EDGE_STEP; j++) keys_with(&members, scan, offsets[j], keys[j]);
        for (int j = 0; j < EDGE_STEP; j++)
            for (int v = 0; v < VECTORS; v++) {
                MaskF inside = less_f(surely_out, keys[j][v]);
                pack_f(out, keys[j][v], inside);
                out += count_f(inside);
            }
    }
    scan->n_found = (size_t)(out - scan->found.keys);
}

static void pair_edge_carefully(Scan *scan, const Group *group, const uint32_t *offsets, size_t n) {
    Coordinates *chosen = &scan->chosen;
    for (size_t j = 0; j < n; j++) {
        size_t listed = offsets[j] / sizeof(float);
        for (int k = 0; k < 3; k++) chosen->f[k][j] = scan->list.f[k][listed];
        chosen->site[j] = scan->list.site[listed];
    }
    pad_list(chosen, n);
    pair_carefully(scan, chosen, n, group->first, group->first + GROUP);
}

/* Fills `near` and `edge` from the padded list. */
static void sift(Scan *scan, const Group *group, size_t n_listed, size_t *n_near, size_t *n_edge) {
    const Floats x = splat_f(group->centre[0]), y = splat_f(group->centre[1]), z = splat_f(group->centre[2]);
    const Floats all_in = splat_f(group->all_in), all_out = splat_f(group->all_out);
    const float *listed = (const float *)&scan->list;
    uint32_t *near = scan->near, *edge = scan->edge;
    Ints offsets = ramp_i() * (int32_t)sizeof(float);
    UNROLL(2)
    for (const float *at = listed; at < listed + n_listed; at += FLOATS, offsets += (int32_t)sizeof(Floats)) {
        Floats square = minus_s(at, x, y, z, 0);
        MaskF is_near = less_f(all_in, square), is_edge = less_f(all_out, square) ^ is_near;
        pack_f(near, load_f(&offsets), is_near);
        near += count_f(is_near);
        pack_f(edge, load_f(&offsets), is_edge);
        edge += count_f(is_edge);
    }
    for (int j = 0; j < EDGE_STEP; j++) edge[j] = (uint32_t)(n_listed * sizeof(float)); /* a far site */
    *n_near = (size_t)(near - scan->near);
    *n_edge = (size_t)(edge - scan->edge);
}

NOINLINE void pair_group(Scan *scan, const Group *group, size_t n_listed) {
    size_t n_near, n_edge;
    sift(scan, group, n_listed, &n_near, &n_edge);
    for (size_t j = 0; j < n_near; j += NEAR_AT_ONCE) {
        pair_near(scan, group, scan->near + j, n_near - j < NEAR_AT_ONCE ? n_near - j : NEAR_AT_ONCE);
        drain_rounds(scan);
    }
    for (size_t j = 0; j < n_edge; j += EDGE_AT_ONCE) {
        size_t n = n_edge - j < EDGE_AT_ONCE ? n_edge - j : EDGE_AT_ONCE, before = scan->n_found;
        pair_edge(scan, group, scan->edge + j, n);
        if (!all_sure(scan, before)) {
            scan->n_found = before;
            pair_edge_carefully(scan, group, scan->edge + j, n);
        }
        drain_rounds(scan);
    }
}
