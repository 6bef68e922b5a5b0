/* Vector sines from a Taylor series: right to a few ulp of 1, and of x near 0, for |x| up to 1e6.
 *
 * They work in place on several vectors, whose chains of multiply-adds hide each other's latency.
 */

enum { CHAINS = 4 };

#define EACH_CHAIN for (int c = 0; c < CHAINS; c++)

/* Takes the series without its `skipped` highest terms. */
INLINE void series_sines(Doubles x[CHAINS], size_t skipped) {
    static const double terms[] = {1 / 51090942171709440000.0,
                                   -1 / 121645100408832000.0,
                                   1 / 355687428096000.0,
                                   -1 / 1307674368000.0,
                                   1 / 6227020800.0,
                                   -1 / 39916800.0,
                                   1 / 362880.0,
                                   -1 / 5040.0,
                                   1 / 120.0,
                                   -1 / 6.0,
                                   1};
    Doubles square[CHAINS], series[CHAINS];
    EACH_CHAIN square[c] = x[c] * x[c], series[c] = splat_d(terms[skipped]);
    for (size_t k = skipped + 1; k < sizeof terms / sizeof *terms; k++)
        EACH_CHAIN series[c] = series[c] * square[c] + terms[k];
    EACH_CHAIN x[c] *= series[c];
}

/* For |x| up to pi / 2, and up to 1 / 2. */
INLINE void near_sines(Doubles x[CHAINS]) { series_sines(x, 0); }
INLINE void small_sines(Doubles x[CHAINS]) { series_sines(x, 4); }

/* Whole turns are taken off with 2 pi in two parts, and what is left is mirrored about pi / 2. */
INLINE void sines(Doubles x[CHAINS]) {
    Doubles turns[CHAINS];
    EACH_CHAIN turns[c] = nearest_d(x[c] * (0.5 / PI));
    EACH_CHAIN x[c] = (x[c] - turns[c] * 0x1.921fb544p+2) - turns[c] * 0x1.0b4611a626331p-32;
    EACH_CHAIN x[c] = most_d(least_d(x[c], PI - x[c]), -PI - x[c]);
    near_sines(x);
}
