/* MOMENTS: each pair adds 1, x, x^2 ... to its panel, with x from -1 to 1 across the panel. */

/* Replaces each R^2 by its panel's number plus its place in that panel. */
static void place_in_panels(Scan *scan, size_t n) {
    const Axis *axis = &scan->job->axis;
    double *values = scan->found.squares;
    for (size_t k = 0; k < n; k += DOUBLES) store_d(values + k, load_d(values + k) + 1);
    for (size_t k = 0; k < n; k++) {
        uint64_t pattern;
        memcpy(&pattern, values + k, sizeof pattern);
        size_t octave = (size_t)(pattern >> 52) - 1023;
        values[k] = values[k] * axis->panels_per_s[octave] + axis->panel_at_zero[octave];
    }
}

static void add_moments(Scan *scan, size_t n) {
    store_d(scan->found.squares + n, splat_d(0));
    place_in_panels(scan, n);
    /* These arrays are free by now. Whole vectors of squarings cost less than one for each pair. */
    double *raised[4] = {scan->found.squares, scan->weight, scan->spare[0], scan->spare[1]},
           *moments = scan->recent;
    const int doublings = DOUBLES == 8 ? 3 : DOUBLES / 2;
    for (size_t k = 0; k < n; k += DOUBLES) {
        Doubles place = load_d(raised[0] + k) - 0.5, x = 2 * (place - nearest_d(place));
        store_d(scan->bin + k, place + WHOLE);
        for (int bit = 0; bit <= doublings; bit++, x *= x) store_d(raised[bit] + k, x);
    }
    Doubles has_bit[3];
    for (int bit = 0; bit < 3; bit++)
        for (int lane = 0; lane < DOUBLES; lane++) LANE(has_bit[bit], lane) = lane >> bit & 1;
    for (size_t k = 0; k < n; k++) {
        Doubles powers = splat_d(1), step = splat_d(raised[doublings][k]);
        for (int bit = 0; bit < doublings; bit++)
            powers *= raised[bit][k] * has_bit[bit] + (1 - has_bit[bit]);
        double *sums = moments + (size_t)(uint32_t)scan->bin[k] * NODES;
        for (int m = 0; m < NODES; m += DOUBLES, powers *= step) store_d(sums + m, load_d(sums + m) + powers);
    }
}
