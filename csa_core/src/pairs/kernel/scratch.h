/* One thread's scratch. Pairs flow from `list` through `found` and `recent` into the table's subtotal. */

enum {
    LIST = 384, /* neighbours taken at once; with `found`, small beside the bins in the first-level cache */
    LONG_LIST = 896,   /* the same for groups, each of which skips a part of the list */
    FOUND = 768,       /* pairs that are worth a trip through the loop that adds them up */
    ROUND = 32,        /* keys that this loop takes at a time */
    AHEAD = 8,         /* keys that it loads before their turn */
    GROUP = 16,        /* own sites that stay in registers together */
    NEAR_AT_ONCE = 64, /* listed sites that a group takes between those trips */
    EDGE_AT_ONCE = 96, /* more, since half of these pairs are outside */
    COUNTED_AT_ONCE = FOUND / GROUP + EDGE_AT_ONCE, /* for COUNTS, which keeps no keys in between */
    ROW = LONG_LIST + 2 * PAD,
    MOST_FOUND = FOUND + EDGE_AT_ONCE * GROUP + 2 * PAD,
    MOST_GROUPED_BINS = 32000,
    LINE = 64 /* bytes in a cache line */
};

_Static_assert(EDGE_AT_ONCE >= NEAR_AT_ONCE && EDGE_AT_ONCE * GROUP >= LONG_LIST, "MOST_FOUND is the most");
_Static_assert(ROUND % AHEAD == 0 && PAD - AHEAD >= 0, "early keys keep their order, and lie in `found`");

#define FAR 1e6            /* in scaled lengths: pads a list with sites that are beyond any cut-off */
#define SPHERE_MARGIN 1e-5 /* of the cut-off: well past float32's doubt about a distance */

typedef struct {
    union {
        float f[3][ROW];
        double d[3][ROW];
    };
    int32_t site[ROW]; /* lets the float32 loop go back to the doubles */
} Coordinates;

/* GROUP own sites, from `first` on. A listed site whose -R^2 from their centre is above `all_in` is inside
 * the cut-off of each of them; below `all_out`, it is outside for each. */
typedef struct {
    size_t first;
    float centre[3], all_in, all_out;
} Group;

/* What float32 can decide: it cannot for pairs near the cut-off or, for COUNTS, near the edge of a bin. */
typedef struct {
    float start; /* of the sum of squares */
    float surely_in, surely_out;
    float per_bin, clear, last_bin;
    float step;         /* more than the error of a place, in 2^-16 of a bin */
    uint32_t last_sure; /* the highest place that needs no second look */
} Margins;

struct Scan {
    Coordinates list;                 /* neighbours of the block, relative to its centre */
    Coordinates own;                  /* the block's sites, likewise */
    Coordinates chosen;               /* a passing copy of some of either */
    uint32_t near[ROW], edge[ROW];    /* one group's share of the list, as offsets in bytes */
    uint32_t *marks[COUNTED_AT_ONCE]; /* where in `found` each step along the edge began */
    union {
        uint32_t keys[MOST_FOUND];
        double squares[MOST_FOUND];
        double radius[MOST_FOUND]; /* takes their place, which spares the cache */
    } found;
    double weight[MOST_FOUND], spare[2][MOST_FOUND];
    uint64_t bin[MOST_FOUND]; /* whole numbers plus WHOLE, which leaves them in the low bits */

    const Job *job;
    const Table *table;
    Ball ball;
    double origin[3],
        dither; /* the ball's centre, tilted; and what the float32 loop adds to each coordinate */
    Margins margins;
    double unrounded[3][BLOCK + PAD];
    Group groups[BLOCK / GROUP];
    size_t n_listed, n_groups, n_found;
    /* Partial sums since the last flush: packed integers for the float32 modes, and doubles for the rest. */
    void *recent;
    size_t n_recent, flush_after;
    double *subtotal;
    size_t work; /* since the last poll */
    int may_poll;
    void *allocation;
};

static Scan *new_scan(const Job *job, int may_poll) {
    size_t recent = 0;
    for (int t = 0; t < job->n_tables; t++) {
        Mode mode = job->tables[t].mode;
        size_t size = mode == BINS ? axis_bins(&job->axis) : csa_subtotal_size(job, mode);
        if (size > recent) recent = size;
    }
    /* Whole cache lines, so that no two threads share one. */
    size_t header = (sizeof(Scan) + LINE - 1) / LINE * LINE;
    char *allocation = malloc(header + recent * sizeof(double) + 2 * LINE);
    if (!allocation) return NULL;
    Scan *scan = (Scan *)(allocation + (LINE - (uintptr_t)allocation % LINE));
    scan->allocation = allocation;
    scan->recent = memset((char *)scan + header, 0, recent * sizeof(double));
    scan->job = job;
    scan->may_poll = may_poll;
    scan->n_listed = scan->n_found = scan->n_recent = scan->work = 0;
    return scan;
}

static void free_scan(Scan *scan) {
    if (scan) free(scan->allocation);
}

/* Counts work in pairs, and looks at the clock only every millisecond or so. */
INLINE int stopped(Scan *scan, size_t work) {
    scan->work += work;
    if (scan->work < 500000) return scan->job->call->status != CSA_OK;
    scan->work = 0;
    return csa_should_stop(scan->job->call, scan->may_poll);
}
