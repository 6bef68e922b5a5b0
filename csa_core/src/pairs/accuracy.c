/* Holds the float32 bins to the tolerance.
 *
 * A bin keeps the count and the mean of its pairs, so what it loses is the curvature of sinc across it.
 * In a liquid those losses cancel like noise. Where many pairs share one distance (a rigid bond, a
 * crystal) they add up, and so does float32 rounding. Such spikes show as roughness in the counts, so
 * each frame measures its own error, and tables that fail are summed again in double.
 */
#include "pairs.h"

enum { STRETCHES = 4 }; /* parts of an octave that each get one error bound */

#define ROUNDING (1.25 * FLT_EPSILON) /* of s, through the coordinates, the differences and the sum */
/* A listed site is rounded once for a whole block, so at small q its pairs with that block err together. */
#define SHARED_ROUNDING (5 * FLT_EPSILON) /* grows as the root of BLOCK */
/* A pair's error has an rms of 0.32 of its bound, so these are five and six standard deviations. */
#define NOISE_MARGIN 1.6
#define SPIKE_MARGIN 2.0
#define POISSON_SLACK 1.4 /* roughness up to this many times the count is taken for noise */
#define PLANNED_BONDS 2.0 /* rigid bonds for each site, at half the mean spacing */

/* The largest error of one pair near s, from bounds on the derivatives of sinc(q sqrt(s)). */
static double pair_error(const Axis *axis, double s, double bin_width) {
    double q = axis->top_frequency, square = s - 1;
    double slope = fmin(q * q / 6, 0.55 / square);
    double curvature = fmin(q * q * q * q / 60, 0.3 * q / (square * sqrt(square)));
    return curvature * bin_width * bin_width / 12 + slope * ROUNDING * s;
}

static double noise_variance(double error) { return error * error + SHARED_ROUNDING * SHARED_ROUNDING; }

static double stretch_start(int octave, double stretch) { return ldexp(1 + stretch / STRETCHES, octave); }

static double stretch_error(const Axis *axis, int octave, int stretch) {
    return pair_error(axis, stretch_start(octave, stretch + 0.25), ldexp(1, octave - axis->log_bins));
}

/* What `csa_estimate_error` will find for a molecular liquid; `volume` is in scaled lengths. */
double csa_expected_error(const Axis *axis, double volume, double n_sites) {
    double variance = 0, inner = 0;
    for (int octave = 0; octave < axis->octaves; octave++)
        for (int stretch = 0; stretch < STRETCHES; stretch++) {
            double square = stretch_start(octave, stretch + 1) - 1,
                   error = stretch_error(axis, octave, stretch);
            double outer = fmin(4 * PI / 3 * square * sqrt(square) / volume, 1);
            variance += 2 * (outer - inner) * noise_variance(error);
            inner = outer;
        }
    double bond = cbrt(volume / fmax(n_sites, 1)) / 2, s = 1 + bond * bond;
    double spike = PLANNED_BONDS * pair_error(axis, s, ldexp(1, ilogb(s) - axis->log_bins));
    return NOISE_MARGIN * sqrt(variance) + spike;
}

void csa_estimate_error(const Job *job, Table *table, const double *counts) {
    const Axis *axis = &job->axis;
    int bins = 1 << axis->log_bins, length = bins / STRETCHES;
    double variance = 0, structure = 0;
    for (int octave = 0; octave < axis->octaves; octave++) {
        double worst = 0, excess = 0;
        for (int stretch = 0; stretch < STRETCHES; stretch++) {
            int past_cutoff = octave == axis->octaves - 1 && stretch == STRETCHES - 1 ? 3 : 0;
            double total, rough, error = stretch_error(axis, octave, stretch);
            job->kernel->roughness(counts + octave * bins + stretch * length, length - past_cutoff, &total,
                                   &rough);
            worst += total * error;
            excess += (rough - POISSON_SLACK * total) * error * error;
            variance += total * noise_variance(error);
        }
        structure += fmin(worst, SPIKE_MARGIN * sqrt(fmax(excess, 0)));
    }
    const Grid *grids = job->sites.grids;
    double scale =
        (table->a == table->b ? 2 : 1) / sqrt(grid_sites(&grids[table->a]) * grid_sites(&grids[table->b]));
    table->structure = scale * structure;
    table->noise = scale * NOISE_MARGIN * sqrt(variance);
}

/* For any scattering lengths, the error is at most the largest row sum of the tables' structure errors,
 * plus the noise. Moves the worst tables to double until every row passes, and returns how many. */
int csa_schedule_retries(Job *job) {
    int retries = 0;
    for (int type = 0; type < job->request->n_types; type++)
        for (;;) {
            Table *spikiest = NULL, *noisiest = NULL;
            double structure = 0;
            for (Table *table = job->tables; table < job->tables + job->n_tables; table++) {
                if (table->mode != BINS || (table->a != type && table->b != type)) continue;
                structure += table->structure;
                if (!spikiest || table->structure > spikiest->structure) spikiest = table;
                if (!noisiest || table->noise > noisiest->noise) noisiest = table;
            }
            if (!spikiest || structure + noisiest->noise <= job->request->tolerance) break;
            Table *worst = noisiest->noise > job->request->tolerance ? noisiest : spikiest;
            worst->mode = MOMENTS;
            worst->pending = 1;
            retries++;
        }
    return retries;
}
