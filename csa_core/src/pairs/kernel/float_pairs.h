/* The float32 pair loop, for the modes BINS and COUNTS: finds the keys of one own site at a time. */

#define DOUBT 1.5e-6 /* of R^2 at the cut-off: twice the worst float32 error */

/* R^2 in double for own site i and listed site j, in the image that was listed. */
static double exact_square(const Scan *scan, const Coordinates *list, size_t i, size_t j) {
    const Sites *sites = &scan->job->sites;
    int32_t own = scan->own.site[i], site = list->site[j];
    const double *axes[3] = {sites->x, sites->y, sites->z};
    double plain[3], image[3], square = 0;
    for (int k = 0; k < 3; k++) {
        plain[k] = axes[k][site] - axes[k][own];
        image[k] = sites->periodic ? list->f[k][j] - scan->own.f[k][i] - plain[k] : 0;
    }
    if (fabs(image[0]) + fabs(image[1]) + fabs(image[2]) < sites->lattice.ax / 2)
        image[0] = image[1] = image[2] = 0;
    else
        csa_snap_to_lattice(&sites->lattice, image);
    for (int k = 0; k < 3; k++) square += (plain[k] + image[k]) * (plain[k] + image[k]);
    return square;
}

/* Writes the keys of the pairs that float32 could not decide, and returns how many. */
NOINLINE size_t settle(const Scan *scan, const Coordinates *list, size_t i, size_t j, unsigned lanes,
                       uint32_t *out) {
    const Job *job = scan->job;
    size_t n = 0;
    for (; lanes; lanes >>= 1, j++) {
        double square = lanes & 1 ? exact_square(scan, list, i, j) : INFINITY;
        if (!(square < job->axis.limit)) continue;
        if (scan->table->mode == COUNTS) {
            double bin = job->request->n_bins ? sqrt(square) * job->axis.unit / job->request->bin_width : 0;
            out[n++] = BIN_ZERO + (uint32_t)fmin(bin / INSIDE, job->request->n_bins);
        } else {
            float s = -fminf((float)(1 + square), nextafterf((float)(1 + job->axis.limit), 0));
            memcpy(&out[n++], &s, sizeof s);
        }
    }
    return n;
}

INLINE Floats minus_squares(float start, Floats dx, Floats dy, Floats dz) {
    return start - dx * dx - dy * dy - dz * dz;
}

/* `listed` points at x; y and z follow at fixed offsets, which x86 loads more cheaply than with an index. */
INLINE Floats minus_s(const float *listed, Floats x, Floats y, Floats z, float start) {
    return minus_squares(start, x - load_f(listed), y - load_f(listed + ROW), z - load_f(listed + 2 * ROW));
}

static Margins margins_of(const Job *job, Mode mode) {
    const csa_request *request = job->request;
    Margins margins = {.start = mode == BINS ? -1 : 0};
    margins.surely_in = (float)(margins.start - job->axis.limit * (1 - DOUBT));
    margins.surely_out = (float)(margins.start - job->axis.limit * (1 + DOUBT));
    margins.per_bin = request->n_bins ? (float)(job->axis.unit / request->bin_width) : 0;
    float clear = 0.5f - fmaxf((float)(DOUBT / 2 * sqrt(job->axis.limit)) * margins.per_bin, 1e-6f);
    margins.clear = clear > 0 ? clear * clear : 0;
    margins.last_bin = request->n_bins < 1 << 22 ? (float)request->n_bins : 0;
    return margins;
}

/* Which pairs are beyond doubt. For COUNTS, also turns their keys into bins. */
INLINE MaskF sure_pairs(Floats *key, Margins margins, Mode mode) {
    MaskF sure = less_f(splat_f(margins.surely_in), *key);
    if (mode == BINS) return sure;
    Floats place = root_f(-*key) * margins.per_bin - 0.5f;
    *key = place + WHOLE_FLOAT;
    Floats off_centre = place - (*key - WHOLE_FLOAT);
    return sure & less_f(off_centre * off_centre, splat_f(margins.clear)) &
           less_f(place, splat_f(margins.last_bin));
}

/* Against the block itself, a site takes only the later ones. */
INLINE size_t first_partner(const Scan *scan, const Coordinates *list, size_t i) {
    return list == &scan->own ? i + 1 : 0;
}

/* Pairs own sites from `i` on with the list until `full` pairs are found, and returns the next site.
 * Doubtful pairs are kept with the rest, which leaves this loop one comparison. */
NOINLINE size_t pair_quickly(Scan *scan, const Coordinates *list, size_t n_listed, size_t i, size_t full) {
    const Margins margins = scan->margins;
    const Floats surely_out = splat_f(margins.surely_out);
    const float *listed = (const float *)list;
    const size_t n_own = (size_t)(scan->ball.end - scan->ball.first);
    uint32_t *const found = scan->found.keys, *out = found + scan->n_found;
    for (; i < n_own && out < found + full; i++) {
        Floats x = splat_f(scan->own.f[0][i]), y = splat_f(scan->own.f[1][i]), z = splat_f(scan->own.f[2][i]);
        for (const float *at = listed + first_partner(scan, list, i); at < listed + n_listed;
             at += 2 * FLOATS) {
            Floats one = minus_s(at, x, y, z, margins.start),
                   two = minus_s(at + FLOATS, x, y, z, margins.start);
            MaskF first = less_f(surely_out, one), second = less_f(surely_out, two);
            pack_f(out, one, first);
            out += count_f(first);
            pack_f(out, two, second);
            out += count_f(second);
        }
    }
    scan->n_found = (size_t)(out - found);
    return i;
}

/* Whether the pairs found since `from` are all beyond doubt. For COUNTS, also turns them into bins. */
static int all_sure(Scan *scan, size_t from) {
    const Margins margins = scan->margins;
    uint32_t *keys = scan->found.keys;
    size_t n = scan->n_found, sure = 0;
    store_f(keys + n, splat_f(0));
    store_f(keys + n + FLOATS, splat_f(0));
    if (scan->table->mode == BINS) {
        Floats farthest = splat_f(0);
        for (size_t k = from / FLOATS * FLOATS; k < n; k += 2 * FLOATS)
            farthest = least_f(farthest, least_f(load_f(keys + k), load_f(keys + k + FLOATS)));
        return count_f(sure_pairs(&farthest, margins, BINS)) == FLOATS;
    }
    for (size_t k = from; k < n; k += FLOATS) { /* the zeros after them lie on an edge, and do not count */
        Floats key = load_f(keys + k);
        sure += count_f(sure_pairs(&key, margins, COUNTS));
        store_f(keys + k, key);
    }
    return sure == n - from;
}

/* Own sites from `i` to `end` again, with each doubtful pair settled in double. */
static void pair_carefully(Scan *scan, const Coordinates *list, size_t n_listed, size_t i, size_t end) {
    const Margins margins = scan->margins;
    const Mode mode = scan->table->mode;
    uint32_t *out = scan->found.keys + scan->n_found;
    for (; i < end; i++) {
        Floats x = splat_f(scan->own.f[0][i]), y = splat_f(scan->own.f[1][i]), z = splat_f(scan->own.f[2][i]);
        for (size_t j = first_partner(scan, list, i); j < n_listed; j += FLOATS) {
            Floats key = minus_s((const float *)list + j, x, y, z, margins.start);
            MaskF possible = less_f(splat_f(margins.surely_out), key), sure = sure_pairs(&key, margins, mode);
            pack_f(out, key, sure);
            out += count_f(sure);
            if (bits(sure ^ possible)) out += settle(scan, list, i, j, bits(sure ^ possible), out);
        }
    }
    scan->n_found = (size_t)(out - scan->found.keys);
}

static void pad_list(Coordinates *list, size_t n_listed) {
    for (int k = 0; k < 3; k++)
        for (size_t j = 0; j < 2 * FLOATS; j += FLOATS)
            store_f(list->f[k] + n_listed + j, splat_f((float)FAR));
}

/* Pairs the own sites from `first` on with a padded list. */
static void pair_sites(Scan *scan, Coordinates *list, size_t n_listed, size_t first) {
    size_t n_own = (size_t)(scan->ball.end - scan->ball.first);
    /* One pair in 10^5 is near the cut-off, but one in 10^3 near an edge, so COUNTS risks fewer at once. */
    size_t at_once = scan->table->mode == BINS ? FOUND : FOUND / 4;
    for (size_t i = first, next; i < n_own; i = next) {
        size_t before = scan->n_found;
        next = pair_quickly(scan, list, n_listed, i, before + at_once < FOUND ? before + at_once : FOUND);
        if (!all_sure(scan, before)) {
            scan->n_found = before;
            pair_carefully(scan, list, n_listed, i, next);
        }
        if (scan->n_found >= FOUND) drain_rounds(scan);
    }
}
