/* Adds up the 32-bit keys that the float32 pair loop finds, one for each pair.
 *
 * For BINS a pair's key is -(1 + R^2) as a float. Its leading bits name the bin, and the bin adds up the
 * whole keys. Every key in a bin is nearly the same large number, so that one sum holds both the count
 * and the summed offset; the minus sign sets the top bit, which lets it hold three times as many pairs.
 */

#define MINUS_ONE 0xBF800000u /* as a float's bits */

INLINE int offset_bits(const Axis *axis) { return 23 - axis->log_bins; }

/* The offsets must not add up to half a key, and the sum must fit the mantissa of a double. */
static size_t pairs_per_flush(const Axis *axis) {
    size_t pairs = (MINUS_ONE >> offset_bits(axis)) / 16 * 15;
    return (pairs < 1 << 20 ? pairs : 1 << 20) - MOST_FOUND;
}

/* Moves an octave's packed sums into the subtotal, and returns how many pairs they held. */
static size_t flush_octave(Scan *scan, int octave) {
    const Axis *axis = &scan->job->axis;
    size_t first = (size_t)octave << axis->log_bins, end = ((size_t)octave + 1) << axis->log_bins;
    double width = (double)(1 << offset_bits(axis)), *counts = scan->subtotal,
           *offsets = counts + axis_bins(axis);
    Doubles centre = MINUS_ONE + (width - 1) / 2 + ((double)first + ramp_d()) * width, total = splat_d(0);
    int64_t *packed = scan->recent;
    for (size_t bin = first; bin < end; bin += DOUBLES, centre += DOUBLES * width) {
        Longs as_mantissa = load_l(packed + bin) | 0x4330000000000000;
        Doubles sum = load_d(&as_mantissa) - 0x1p52, count = nearest_d(sum / centre);
        store_d(counts + bin, load_d(counts + bin) + count);
        store_d(offsets + bin, load_d(offsets + bin) + (sum - count * centre));
        store_l(packed + bin, splat_l(0));
        total += count;
    }
    return (size_t)sum_d(total);
}

/* Flushes until at most `kept` pairs are left. Nearly all lie in the top octaves, so the rest can wait. */
static void flush_bins(Scan *scan, size_t kept) {
    for (int octave = scan->job->axis.octaves - 1; octave >= 0 && scan->n_recent > kept; octave--)
        scan->n_recent -= flush_octave(scan, octave);
}

static void flush_counts(Scan *scan) {
    uint64_t *counts = scan->recent;
    for (int bin = 0; bin <= scan->job->request->n_bins; bin++) {
        scan->subtotal[bin] += (double)counts[bin];
        counts[bin] = 0;
    }
}

INLINE void add_key(uint64_t *bins, uint64_t key, int shift) {
    size_t bin = (size_t)(key >> shift);
    key += bins[bin];
    /* Keeps this an indexed load and an indexed store. On x86, one add to memory costs a micro-operation
     * more, and so does working out the address once for both. */
    IN_REGISTER(key);
    IN_REGISTER(bin);
    bins[bin] = key;
}

/* The loop that sets the speed of the whole program: two loads, a shift, an add and a store for each pair.
 * Keys are loaded early, so that a bin's address is known before the stores ahead of it are done. */
NOINLINE void add_keys(uint64_t *bins, const uint32_t *keys, size_t n, int shift) {
    const uint32_t *end = keys + n;
    uint64_t next[AHEAD];
    UNROLL(8)
    for (int k = 0; k < AHEAD; k++) next[k] = keys[k];
    for (const uint32_t *whole = keys + n / ROUND * ROUND; keys < whole; keys += ROUND) {
        UNROLL(32)
        for (int k = 0; k < ROUND; k++) {
            add_key(bins, next[k % AHEAD], shift);
            next[k % AHEAD] = keys[k + AHEAD];
            LOADED_HERE(next[k % AHEAD]);
        }
    }
    for (; keys < end; keys++) add_key(bins, *keys, shift);
}

/* For COUNTS a key is the bin's number plus WHOLE_FLOAT, which leaves that number in the low bits. */
#define WHOLE_FLOAT 0x1.8p23f
#define BIN_ZERO 0x4B400000u

static void bin_keys(Scan *scan, const uint32_t *keys, size_t n) {
    int shift = offset_bits(&scan->job->axis);
    add_keys((uint64_t *)((uintptr_t)scan->recent - (MINUS_ONE >> shift) * sizeof(uint64_t)), keys, n, shift);
    scan->n_recent += n;
    if (scan->n_recent >= scan->flush_after) flush_bins(scan, scan->flush_after / 8);
}

static void drain_keys(Scan *scan, size_t n) {
    const uint32_t *keys = scan->found.keys;
    if (scan->table->mode == BINS) {
        bin_keys(scan, keys, n);
        return;
    }
    uint64_t *counts = (uint64_t *)((uintptr_t)scan->recent - (uintptr_t)BIN_ZERO * sizeof(uint64_t));
    size_t k = 0;
    for (; k + 8 <= n; k += 8)
        for (size_t m = 0; m < 8; m++) counts[keys[k + m]]++;
    for (; k < n; k++) counts[keys[k]]++;
}

/* Adds up the found keys in whole rounds. The few that are left over wait for the next ones. */
static void drain_rounds(Scan *scan) {
    uint32_t *keys = scan->found.keys;
    size_t whole = scan->n_found / ROUND * ROUND;
    drain_keys(scan, whole);
    for (size_t k = 0; k < ROUND; k += FLOATS) store_f(keys + k, load_f(keys + whole + k));
    scan->n_found -= whole;
}
