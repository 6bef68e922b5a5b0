/* Lists a block's neighbours for the float32 loops, and hands each full list to them. */

#define GOLDEN_SECTION 0.6180339887498949 /* its multiples spread evenly, and never repeat */

static void pair_floats(Scan *scan, Coordinates *list, size_t n_listed) {
    if (stopped(scan, n_listed * (size_t)(scan->ball.end - scan->ball.first))) return;
    pad_list(list, n_listed);
    size_t n_groups = list == &scan->own ? 0 : scan->n_groups;
    for (size_t group = 0; group < n_groups; group++)
        (scan->table->mode == BINS ? pair_group : count_group)(scan, &scan->groups[group], n_listed);
    pair_sites(scan, list, n_listed, n_groups * GROUP);
}

/* Moves the origin by a few float32 steps, far less than SPHERE_MARGIN, and rounds the own sites afresh.
 * Rounded only once, a site would move all its pairs alike, and a droplet's error would grow with its size.
 */
static void dither_origin(Scan *scan) {
    const Sites *sites = &scan->job->sites;
    const double *axes[3] = {sites->x, sites->y, sites->z};
    int n = scan->ball.end - scan->ball.first;
    for (int k = 0; k < 3 && scan->dither == 0; k++) { /* once for a block, in the order of its groups */
        for (int i = 0; i < n; i++) scan->unrounded[k][i] = axes[k][scan->own.site[i]] - scan->origin[k];
        memset(scan->unrounded[k] + n, 0, FLOATS * sizeof(double));
    }
    double range = ldexp(4 * FLT_EPSILON, ilogb(scan->ball.radius));
    scan->dither += GOLDEN_SECTION * range;
    if (scan->dither > range) scan->dither -= range;
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < n; i += FLOATS)
            store_f(scan->own.f[k] + i, narrow(scan->unrounded[k] + i, scan->dither));
}

/* Lists the sites of a row that lie in the block's ball. Their coordinates are made local in double, so
 * float32 rounds them at the scale of the cut-off and not of the cell. */
static void list_floats(Scan *scan, int32_t begin, int32_t end, const double shift[3]) {
    const Sites *sites = &scan->job->sites;
    const double *xs = sites->x, *ys = sites->y, *zs = sites->z;
    double dx = shift[0] + scan->dither, dy = shift[1] + scan->dither, dz = shift[2] + scan->dither;
    const Floats reach = splat_f((float)(scan->ball.radius * scan->ball.radius));
    size_t n = scan->n_listed, full = (scan->n_groups ? LONG_LIST : LIST) - FLOATS;
    for (int32_t j = begin; j < end; j += FLOATS) {
        Floats x = narrow(xs + j, dx), y = narrow(ys + j, dy), z = narrow(zs + j, dz);
        Ints site = ramp_i() + j;
        Floats square = x * x + y * y + z * z;
        MaskF near = less_f(square, reach) & less_f(ramp_f(), splat_f((float)(end - j)));
        pack_f(scan->list.f[0] + n, x, near);
        pack_f(scan->list.f[1] + n, y, near);
        pack_f(scan->list.f[2] + n, z, near);
        pack_f(scan->list.site + n, load_f(&site), near);
        n += count_f(near);
        if (n > full) {
            pair_floats(scan, &scan->list, n);
            n = 0;
            dither_origin(scan);
            dx = shift[0] + scan->dither, dy = shift[1] + scan->dither, dz = shift[2] + scan->dither;
        }
    }
    scan->n_listed = n;
}
