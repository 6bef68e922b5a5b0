/* A membrane's frame in one pass: the moments of z in thin bins, and the weighted sites of the bulk solvent.
 */
#include <math.h>

#include "common.h"

csa_status csa_layer_sums(const csa_layer *layer, int64_t n, const double *z, const int32_t *types,
                          const uint8_t *in_membrane, double *moments, double *bulk) {
    const double per_bin = 1 / layer->bin_width, per_depth = 1 / layer->depth, middle = layer->height / 2;
    const double weight = layer->weight, bulk_from = middle - 1.5 * layer->depth;
    const int n_types = layer->n_types, n_bins = layer->n_bins;
    double *intruders = bulk + n_types, *zones = intruders + 1;
    for (int64_t j = 0; j < n; j++) {
        double place = z[j] * per_bin + n_bins / 2.0;
        if (!(place >= 0 && place < n_bins) || types[j] < 0 || types[j] >= n_types) return CSA_BAD_REQUEST;
        int bin = (int)place;
        double t = place - bin - 0.5, *sums = moments + 4 * ((int64_t)types[j] * n_bins + bin);
        sums[0] += weight, sums[1] += weight * t, sums[2] += weight * t * t, sums[3] += weight * t * t * t;
        if (fabs(z[j]) <= bulk_from) continue;
        double offset = (z[j] - copysign(middle, z[j])) * per_depth, ramp = 1.5 - fabs(offset);
        double share = ramp < 1 ? ramp * ramp * (3 - 2 * ramp) : 1, zone = (offset + 1.5) * (CSA_ZONES / 3.0);
        bulk[types[j]] += share;
        if (in_membrane[j])
            *intruders += share;
        else if (zone >= 0 && zone < CSA_ZONES)
            zones[(int)zone]++;
    }
    return CSA_OK;
}
