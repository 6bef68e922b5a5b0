/* Reorders a block's sites into compact groups, and encloses each group in a sphere. */

enum {
    SORTING_STEPS = 1 << 14, /* times BLOCK, still a whole number in float32 */
    RECENTRINGS = 6
};

/* Sorts `n` own sites along one axis of the cell. Counting the smaller keys needs no branch. */
static void sort_along(Scan *scan, size_t first, size_t n, int axis) {
    Coordinates *own = &scan->own, *copy = &scan->chosen;
    float keys[BLOCK + PAD], step[3];
    for (int k = 0; k < 3; k++) {
        step[k] = (float)(TILT[k][axis] * SORTING_STEPS / scan->ball.radius);
        memcpy(copy->f[k], own->f[k] + first, n * sizeof(float));
    }
    memcpy(copy->site, own->site + first, n * sizeof(int32_t));
    for (int i = 0; i < (int)n; i++) {
        int steps = (int)(step[0] * copy->f[0][i] + step[1] * copy->f[1][i] + step[2] * copy->f[2][i]);
        keys[i] = (float)(steps * BLOCK + i); /* no two are equal */
    }
    store_f(keys + n, splat_f(INFINITY));
    for (size_t i = 0; i < n; i++) {
        size_t place = first;
        for (size_t j = 0; j < n; j += FLOATS) place += count_f(less_f(load_f(keys + j), splat_f(keys[i])));
        for (int k = 0; k < 3; k++) own->f[k][place] = copy->f[k][i];
        own->site[place] = copy->site[i];
    }
}

/* The member of a group that is farthest from `centre`, and its squared distance. */
static size_t farthest_member(const Coordinates *own, size_t first, const float centre[3], float *square) {
    float squares[GROUP] = {0};
    for (int k = 0; k < 3; k++)
        for (size_t i = 0; i < GROUP; i++)
            squares[i] += (own->f[k][first + i] - centre[k]) * (own->f[k][first + i] - centre[k]);
    size_t farthest = 0;
    for (size_t i = 1; i < GROUP; i++) farthest = squares[i] > squares[farthest] ? i : farthest;
    *square = squares[farthest];
    return first + farthest;
}

/* The sphere starts at the mean, and shrinks as its centre steps towards the farthest member. */
static Group enclose(const Coordinates *own, size_t first, double cutoff) {
    Group group = {.first = first};
    float *centre = group.centre, square;
    for (int k = 0; k < 3; k++)
        for (size_t i = first; i < first + GROUP; i++) centre[k] += own->f[k][i] / GROUP;
    size_t farthest = farthest_member(own, first, centre, &square);
    for (int step = 0; step < RECENTRINGS; step++) {
        for (int k = 0; k < 3; k++) centre[k] += (own->f[k][farthest] - centre[k]) / (float)(8 + 2 * step);
        farthest = farthest_member(own, first, centre, &square);
    }
    double radius = sqrt(square) + SPHERE_MARGIN * cutoff, inner = fmax(cutoff - radius, 0);
    group.all_in = (float)(-inner * inner);
    group.all_out = (float)(-(cutoff + radius) * (cutoff + radius));
    return group;
}

/* Halves a box of own sites until each part is one group. The few that fill no group end up last. */
static void form_groups(Scan *scan, size_t first, size_t n, const double widths[3]) {
    if (n < GROUP) return;
    if (n < 2 * GROUP) {
        scan->groups[scan->n_groups++] = enclose(&scan->own, first, sqrt(scan->job->axis.limit));
        return;
    }
    int axis = widths[1] > widths[0];
    if (widths[2] > widths[axis]) axis = 2;
    sort_along(scan, first, n, axis);
    size_t ends[3] = {0, (n / GROUP + 1) / 2 * GROUP, n};
    for (int part = 0; part < 2; part++) {
        size_t size = ends[part + 1] - ends[part];
        double narrower[3] = {widths[0], widths[1], widths[2]};
        narrower[axis] *= (double)size / (double)n;
        form_groups(scan, first + ends[part], size, narrower);
    }
}
