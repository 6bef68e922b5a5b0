/* Every pair of a small frame, by nearest images in double, into the bins of its pool. */

/* Adds the pairs' powers of t, their place in a fine bin, and counts them. Returns their summed weight. */
NOINLINE double add_small_pairs(const Pool *pool, const SmallFrame *frame, size_t row, double *squares,
                                size_t n) {
    const csa_request *request = pool->request;
    const double per_fine = 1 / pool->fine_width,
                 per_bin = request->n_bins ? 1 / (request->bin_width * INSIDE) : 0;
    const double per_volume = 1 / (frame->lattice.ax * frame->lattice.by * frame->lattice.cz);
    const double to_angle = PI / frame->cutoff;
    double *moments = pool->moments + row * pool->n_fine * POWERS, total = 0;
    uint64_t *counts = pool->counts + row * ((size_t)request->n_bins + 1);
    enum { STEP = CHAINS * DOUBLES, AT_ONCE = 128 };
    for (size_t k = 0; k < STEP; k += DOUBLES) store_d(squares + n + k, splat_d(1));
    for (size_t first = 0; first < n; first += AT_ONCE) {
        size_t taken = n - first < AT_ONCE ? n - first : AT_ONCE;
        double weight[AT_ONCE], t[AT_ONCE], weight_t2[AT_ONCE];
        uint64_t fine[AT_ONCE], bin[AT_ONCE];
        for (size_t k = 0; k < taken; k += STEP) {
            Doubles radius[CHAINS], window[CHAINS];
            EACH_CHAIN radius[c] = root_d(load_d(squares + first + k + c * DOUBLES) + 1e-60);
            EACH_CHAIN window[c] = splat_d(1);
            if (request->window != CSA_SHARP) { /* csa_window_at, for vectors */
                EACH_CHAIN {
                    Doubles angle = radius[c] * to_angle;
                    window[c] = least_d(request->window == CSA_TAPER ? splat_d(PI / 2) : angle, PI - angle);
                }
                near_sines(window);
                EACH_CHAIN window[c] *= request->window == CSA_TAPER ? window[c] : 1 / (radius[c] * to_angle);
            }
            EACH_CHAIN {
                size_t at = k + c * DOUBLES;
                Doubles place = radius[c] * per_fine - 0.5, whole = place + WHOLE,
                        offset = place - (whole - WHOLE);
                store_d(fine + at, whole);
                store_d(bin + at, least_d(radius[c] * per_bin - 0.5, splat_d(request->n_bins)) + WHOLE);
                store_d(t + at, offset);
                store_d(weight + at, window[c] * per_volume);
                store_d(weight_t2 + at, window[c] * per_volume * offset * offset);
            }
        }
        UNROLL(4)
        for (size_t k = 0; k < taken; k++) {
            add_cubic(moments + (size_t)(uint32_t)fine[k] * POWERS, weight[k], weight_t2[k], t[k]);
            counts[(uint32_t)bin[k]]++;
        }
        if (request->window == CSA_SHARP)
            total += per_volume * (double)taken;
        else
            for (size_t k = 0; k < taken; k++) total += weight[k];
    }
    return total;
}

/* R^2 to the nearest image, of those in one layer of the lattice. In a reduced cell that holds the cut-off
 * sphere, at most two rows can be in reach, and in each row one image. */
INLINE Doubles square_in_layer(const Lattice *l, const double per[3], Doubles x, Doubles y, int is_skewed) {
    Doubles rows = nearest_d(y * per[1]);
    y -= rows * l->by;
    x -= rows * l->bx;
    Doubles along = x - nearest_d(x * per[0]) * l->ax, square = along * along + y * y;
    if (!is_skewed) return square;
    Doubles side = 2 * nearest_d(0.5 + y * per[1]) - 1;
    y -= side * l->by;
    x -= side * l->bx;
    x -= nearest_d(x * per[0]) * l->ax;
    return least_d(square, x * x + y * y);
}

/* Likewise at most two layers are in reach. */
INLINE Doubles square_in_cell(const Lattice *l, const double per[3], Doubles x, Doubles y, Doubles z,
                              int is_skewed) {
    Doubles layers = nearest_d(z * per[2]);
    z -= layers * l->cz;
    y -= layers * l->cy;
    x -= layers * l->cx;
    Doubles square = square_in_layer(l, per, x, y, is_skewed) + z * z;
    if (!is_skewed) return square;
    Doubles side = 2 * nearest_d(0.5 + z * per[2]) - 1;
    z -= side * l->cz;
    return least_d(square, square_in_layer(l, per, x - side * l->cx, y - side * l->cy, 1) + z * z);
}

/* One pair of types. Returns the sum of w(R) / V over its pairs. */
INLINE double add_small_table(const Pool *pool, const SmallFrame *frame, int a, int b, size_t pair,
                              int is_skewed) {
    const Lattice l = frame->lattice;
    const double per[3] = {1 / l.ax, 1 / l.by, 1 / l.cz}, *xs = frame->x, *ys = frame->y, *zs = frame->z;
    const double *molecule = frame->molecule;
    const Doubles limit = splat_d(frame->cutoff * frame->cutoff * INSIDE * INSIDE);
    double *const all = pool->squares[CSA_TOTAL], *const within = pool->squares[CSA_INTRA], total = 0;
    size_t n_all = 0, n_within = 0;
    const int end = frame->starts[b + 1], last = frame->starts[a + 1] - 1;
    for (int i = frame->starts[a]; i <= last; i++) {
        const Doubles x = splat_d(xs[i]), y = splat_d(ys[i]), z = splat_d(zs[i]);
        int j = a == b ? i + 1 : frame->starts[b];
        for (Doubles left = (end - j) - ramp_d(); j < end; j += DOUBLES, left -= (double)DOUBLES) {
            Doubles square = square_in_cell(&l, per, load_d(xs + j) - x, load_d(ys + j) - y,
                                            load_d(zs + j) - z, is_skewed);
            MaskD inside = less_d(square, limit) & less_d(splat_d(0), left);
            pack_d(all + n_all, square, inside);
            n_all += count_d(inside);
            if (!molecule) continue;
            Doubles apart = load_d(molecule + j) - molecule[i];
            inside &= less_d(apart * apart, splat_d(0.5));
            pack_d(within + n_within, square, inside);
            n_within += count_d(inside);
        }
        if (n_all >= SMALL_FOUND || i == last) {
            total += add_small_pairs(pool, frame, pair, all, n_all);
            n_all = 0;
        }
        if (n_within >= SMALL_FOUND || (i == last && n_within)) {
            add_small_pairs(pool, frame, pool->pairs + pair, within, n_within);
            n_within = 0;
        }
    }
    return total;
}

static void add_small_frame(const Pool *pool, const SmallFrame *frame, double *at_zero) {
    int is_skewed = fmin(frame->lattice.by, frame->lattice.cz) < 2 * frame->cutoff * INSIDE;
    size_t pair = 0;
    for (int a = 0; a < pool->request->n_types; a++)
        for (int b = a; b < pool->request->n_types; b++, pair++) {
            double total = is_skewed ? add_small_table(pool, frame, a, b, pair, 1)
                                     : add_small_table(pool, frame, a, b, pair, 0);
            at_zero[pair] = a == b ? 2 * total : total;
        }
}
