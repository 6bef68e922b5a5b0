/* SINES: each pair adds w(R) sin(q R) / (q R) to every q. */

enum { CHAINED = CHAINS * DOUBLES }; /* pairs taken at once */

/* sin(q R) for the pairs from `first` on. */
INLINE void pair_sines(const Scan *scan, size_t first, double q, Doubles out[CHAINS]) {
    EACH_CHAIN out[c] = load_d(scan->found.radius + first + c * DOUBLES) * q;
    double phase = q * scan->job->frame->cutoff; /* small for the step of most grids */
    if (phase <= 0.5)
        small_sines(out);
    else if (phase <= PI / 2)
        near_sines(out);
    else
        sines(out);
}

/* Puts the window into each pair's weight, pads with zeros to `padded`, and returns the sum at q = 0. */
static double weigh_pairs(Scan *scan, size_t n, size_t padded) {
    const csa_window window = scan->job->request->window;
    const double cutoff = scan->job->frame->cutoff;
    for (size_t k = n; k < padded; k++) {
        scan->found.radius[k] = cutoff;
        scan->weight[k] = 0;
    }
    if (window == CSA_SHARP) return (double)n;
    Doubles total = splat_d(0);
    for (size_t first = 0; first < padded; first += CHAINED) {
        Doubles arch[CHAINS];
        EACH_CHAIN {
            Doubles angle = load_d(scan->found.radius + first + c * DOUBLES) * (PI / cutoff);
            arch[c] = least_d(PI - angle, window == CSA_TAPER ? splat_d(PI / 2) : angle);
        }
        near_sines(arch);
        EACH_CHAIN {
            Doubles weight = load_d(scan->weight + first + c * DOUBLES);
            weight *= window == CSA_TAPER ? arch[c] * arch[c] : arch[c] * weight * (cutoff / PI);
            total += weight * load_d(scan->found.radius + first + c * DOUBLES);
            store_d(scan->weight + first + c * DOUBLES, weight);
        }
    }
    return sum_d(total);
}

/* With s_m = sin(q_m R) on an even grid, s_(m+b) + s_(m-b) = 2 cos(b dq R) s_m. That steps s_m along,
 * STRIDE values at a time, and gives each value in between for one multiply-add: past the first stride,
 * sums[m + b] gets the sum of s_(m+b) + s_(m-b), from which the caller takes the earlier one. */
static void sum_even_run(const Scan *scan, size_t n, const double *q, int length, Doubles *sums) {
    const double step = (q[length - 1] - q[0]) / (length - 1);
    const int starts_at_step = fabs(q[0] - step) < 1e-15 * step; /* most grids do, which saves a sine */
    for (size_t first = 0; first < n; first += CHAINED) {
        Doubles before[CHAINS], here[CHAINS], twice_cosine[STRIDE + 1][CHAINS], *one = twice_cosine[1];
        pair_sines(scan, first, step / 2, one);
        pair_sines(scan, first, q[0], before);
        EACH_CHAIN one[c] = 2 - 4 * one[c] * one[c], twice_cosine[0][c] = splat_d(2);
        if (starts_at_step)
            EACH_CHAIN here[c] = one[c] * before[c];
        else
            pair_sines(scan, first, q[0] + step, here);
        Doubles last[CHAINS];
        EACH_CHAIN {
            Doubles weight = load_d(scan->weight + first + c * DOUBLES);
            last[c] = before[c] *= weight;
            here[c] *= weight;
        }
        sums[0] += (last[0] + last[1]) + (last[2] + last[3]);
        for (int b = 1; b < STRIDE; b++) {
            sums[b] += (here[0] + here[1]) + (here[2] + here[3]);
            EACH_CHAIN {
                Doubles next = one[c] * here[c] - last[c];
                last[c] = here[c];
                here[c] = next;
                twice_cosine[b + 1][c] = one[c] * twice_cosine[b][c] - twice_cosine[b - 1][c];
            }
        }
        UNROLL(2)
        for (int m = STRIDE; m < length; m += STRIDE) {
            sums[m] += (here[0] + here[1]) + (here[2] + here[3]);
            for (int b = 1; b < STRIDE; b++) {
                Doubles sum = sums[m + b];
                EACH_CHAIN sum += twice_cosine[b][c] * here[c];
                sums[m + b] = sum;
            }
            EACH_CHAIN {
                Doubles next = twice_cosine[STRIDE][c] * here[c] - before[c];
                before[c] = here[c];
                here[c] = next;
            }
        }
    }
}

NOINLINE void add_sines(Scan *scan, size_t n) {
    const Job *job = scan->job;
    const double *q = job->request->q;
    size_t padded = (n + CHAINED - 1) / CHAINED * CHAINED;
    double *total = scan->recent, at_zero = weigh_pairs(scan, n, padded);
    for (int k = 0; k < (job->n_runs ? job->runs[0].first : job->request->n_q); k++) total[k] += at_zero;
    for (const Run *run = job->runs; run < job->runs + job->n_runs; run++) {
        if (stopped(scan, padded * (size_t)run->length)) return;
        Doubles sums[LONGEST_RUN + STRIDE];
        for (int m = 0; m < run->length + STRIDE; m++) sums[m] = splat_d(0);
        if (run->length > 1) sum_even_run(scan, padded, q + run->first, run->length, sums);
        for (size_t first = 0; run->length == 1 && first < padded; first += CHAINED) {
            Doubles terms[CHAINS];
            pair_sines(scan, first, q[run->first], terms);
            EACH_CHAIN sums[0] += load_d(scan->weight + first + c * DOUBLES) * terms[c];
        }
        for (int m = 0; m < run->length; m++) {
            if (m > STRIDE && m % STRIDE) sums[m] -= sums[m - 2 * (m % STRIDE)];
            total[run->first + m] += sum_d(sums[m]) / q[run->first + m];
        }
    }
}
