/* Each point's distance to the nearest of some anchors. The points are halved again and again, and each half
 * keeps only the anchors that can still be the nearest to one of its points.
 */
#include <math.h>
#include <stdlib.h>

#include "common.h"

enum { LEAF = 48, DEEPEST = 120 };

typedef struct {
    float at[3];
    int32_t index;
} Point;

typedef struct {
    float inner, outer;
    double *distances;
} Search;

static float square_between(const float *a, const float *b) {
    float x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
    return x * x + y * y + z * z;
}

static void measure(const Search *search, const Point *points, size_t n, const Point *anchors,
                    size_t n_anchors) {
    for (size_t first = 0; first < n; first += LEAF) {
        size_t taken = n - first < LEAF ? n - first : LEAF;
        float x[LEAF] = {0}, y[LEAF] = {0}, z[LEAF] = {0}, least[LEAF];
        for (size_t i = 0; i < taken; i++)
            x[i] = points[first + i].at[0], y[i] = points[first + i].at[1], z[i] = points[first + i].at[2];
        for (size_t i = 0; i < LEAF; i++) least[i] = search->outer * search->outer;
        for (const Point *anchor = anchors; anchor < anchors + n_anchors; anchor++)
            for (size_t i = 0; i < (taken + 3) / 4 * 4; i++) {
                float dx = x[i] - anchor->at[0], dy = y[i] - anchor->at[1], dz = z[i] - anchor->at[2];
                float square = dx * dx + dy * dy + dz * dz;
                least[i] = square < least[i] ? square : least[i];
            }
        for (size_t i = 0; i < taken; i++) search->distances[points[first + i].index] = sqrtf(least[i]);
    }
}

/* Reorders the points, and the anchors too, so that those still in question come first. */
static void descend(const Search *search, Point *points, size_t n, Point *anchors, size_t n_anchors,
                    int depth) {
    float low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY}, centre[3];
    for (size_t i = 0; i < n; i++)
        for (int k = 0; k < 3; k++) {
            low[k] = points[i].at[k] < low[k] ? points[i].at[k] : low[k];
            high[k] = points[i].at[k] > high[k] ? points[i].at[k] : high[k];
        }
    int axis = 0;
    for (int k = 0; k < 3; k++) {
        centre[k] = (low[k] + high[k]) / 2;
        if (high[k] - low[k] > high[axis] - low[axis]) axis = k;
    }
    float radius = sqrtf(square_between(low, high)) * 0.5001f, least = INFINITY;
    for (size_t j = 0; j < n_anchors; j++) {
        float square = square_between(centre, anchors[j].at);
        least = square < least ? square : least;
    }
    float nearest = sqrtf(least);
    if (nearest + radius <= search->inner || nearest - radius >= search->outer) {
        for (size_t i = 0; i < n; i++)
            search->distances[points[i].index] = nearest <= search->inner ? search->inner : search->outer;
        return;
    }
    float farthest = fminf(nearest + radius, search->outer) * 1.0001f + radius;
    size_t kept = 0, below = 0;
    for (size_t j = 0; j < n_anchors; j++) {
        Point anchor = anchors[j];
        anchors[j] = anchors[kept];
        anchors[kept] = anchor;
        kept += square_between(centre, anchor.at) <= farthest * farthest;
    }
    for (size_t i = 0; i < n && n > LEAF; i++) {
        Point point = points[i];
        points[i] = points[below];
        points[below] = point;
        below += point.at[axis] < centre[axis];
    }
    if (!below || below == n || depth == DEEPEST) {
        measure(search, points, n, anchors, kept);
        return;
    }
    descend(search, points, below, anchors, kept, depth + 1);
    descend(search, points + below, n - below, anchors, kept, depth + 1);
}

csa_status csa_nearest_distances(int32_t n, const double *positions, int32_t n_anchors, const double *anchors,
                                 double inner, double outer, double *distances) {
    if (n < 1) return CSA_OK;
    size_t total = (size_t)n + (size_t)n_anchors;
    Point *points = malloc(total * sizeof(Point));
    if (!points) return CSA_NO_MEMORY;
    int finite = 1;
    for (size_t i = 0; i < total; i++) {
        const double *from = i < (size_t)n ? positions + 3 * i : anchors + 3 * (i - (size_t)n);
        finite &= fabs(from[0]) + fabs(from[1]) + fabs(from[2]) < 1e15;
        if (finite)
            points[i] =
                (Point){{(float)from[0], (float)from[1], (float)from[2]}, i < (size_t)n ? (int32_t)i : 0};
    }
    Search search = {(float)inner, (float)outer, distances};
    if (finite) descend(&search, points, (size_t)n, points + n, (size_t)n_anchors, 0);
    free(points);
    return finite ? CSA_OK : CSA_BAD_POSITION;
}
