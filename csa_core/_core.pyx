# cython: language_level=3
"""The binding: checks shapes, keeps the arrays alive, and releases the GIL. See `_core.pyi`."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

import numpy as np


cdef extern from "csa.h" nogil:
    const double CSA_MAX_PHASE, CSA_MIN_TOLERANCE, CSA_FLOAT32_TOLERANCE
    enum:
        CSA_CHANNELS
        CSA_MAX_TYPES
    ctypedef enum csa_status:
        CSA_OK
        CSA_NO_MEMORY
        CSA_BAD_CELL
    ctypedef int csa_engine
    ctypedef int csa_window
    ctypedef int csa_level

    ctypedef struct csa_frame:
        int64_t n_sites
        const double *positions
        const int32_t *types
        const int32_t *molecules
        int periodic
        double cell[9]
        double cutoff

    ctypedef struct csa_request:
        csa_engine engine
        csa_window window
        csa_level level
        int intra_only
        int n_types
        int n_q
        const double *q
        double tolerance
        int n_bins
        double bin_width
        int threads
        int (*interrupted)(void *context) noexcept
        void *context

    csa_status csa_pair_sums(const csa_request *, const csa_frame *, int, double *, double *)
    csa_status csa_pooled_sums(const csa_request *, const csa_frame *, const int32_t *, int, double *, double *,
                               double *)
    double csa_window_at(csa_window window, double u)
    csa_status csa_reduce_cell(const double *cell, double *reduced)
    double csa_largest_cutoff(const double *cell)
    csa_level csa_best_level()
    int csa_has_openmp()
    int csa_usable_threads(int wanted)
    void csa_guard_forks()
    const char *csa_status_text(csa_status status)


include "_waves.pxi"

csa_guard_forks()

# In the order of the header's enums.
ENGINES = ("direct", "histogram", "counts")
WINDOWS = ("sharp", "taper", "lorch")
LEVELS = ("portable", "avx2", "avx512")[: csa_best_level() + 1]
HAS_OPENMP = bool(csa_has_openmp())
MAX_PHASE = CSA_MAX_PHASE
MIN_TOLERANCE = CSA_MIN_TOLERANCE
FLOAT32_TOLERANCE = CSA_FLOAT32_TOLERANCE


cdef int poll_signals(void *raised) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<list>raised).append(error)
        return 1
    return 0


cdef check(csa_status status):
    if status != CSA_OK:
        raise (MemoryError if status == CSA_NO_MEMORY else ValueError)(csa_status_text(status).decode())


cdef int choose(name, options, what) except -1:
    if name not in options:
        raise ValueError(f"{what} must be one of {', '.join(options)}, not {name!r}")
    return options.index(name)


cdef copy_cell(cell, double *out):
    matrix = np.ascontiguousarray(cell, dtype=np.float64)
    if matrix.shape != (3, 3):
        raise ValueError(f"the cell must have shape (3, 3), not {matrix.shape}")
    cdef const double[:, ::1] view = matrix
    memcpy(out, &view[0, 0], 9 * sizeof(double))


cdef const int32_t *site_indices(values, int64_t n_sites, what, list alive) except? NULL:
    given = np.asarray(values)
    if given.shape != (n_sites,) or (n_sites and given.dtype.kind not in "iu"):
        raise ValueError(f"{what} must be {n_sites} integers, one for each site")
    indices = np.ascontiguousarray(given, dtype=np.int32)
    if given.dtype != indices.dtype and not np.array_equal(given, indices):
        raise ValueError(f"{what} are out of range")
    alive.append(indices)
    cdef const int32_t[::1] view = indices
    return &view[0] if n_sites else NULL


cdef describe(frame, csa_frame *out, list alive):
    positions, types, cell, cutoff, molecules = frame
    positions = np.ascontiguousarray(positions, dtype=np.float64)
    if positions.ndim != 2 or positions.shape[1] != 3:
        raise ValueError(f"positions must have shape (N, 3), not {positions.shape}")
    alive.append(positions)
    cdef const double[:, ::1] view = positions
    out.n_sites = view.shape[0]
    out.positions = &view[0, 0] if out.n_sites else NULL
    out.types = site_indices(types, out.n_sites, "types", alive)
    if molecules is not None:
        out.molecules = site_indices(molecules, out.n_sites, "molecules", alive)
    out.periodic = cell is not None
    if out.periodic:
        copy_cell(cell, out.cell)
    out.cutoff = cutoff


cdef double *start(double[::1] flat):
    return &flat[0]


def pair_sums(frames, int n_types, q, *, engine, level, int threads, window="sharp", double tolerance=1e-5,
              int n_bins=0, double bin_width=0, bint intra_only=False, pools=None):
    frames = list(frames)
    q = np.ascontiguousarray(q, dtype=np.float64)
    if q.ndim != 1 or not 1 <= n_types <= CSA_MAX_TYPES or n_bins < 0:
        raise ValueError(f"q must be one-dimensional, n_types from 1 to {CSA_MAX_TYPES}, and n_bins not negative")
    cdef const double[::1] q_view = q
    cdef list alive = [], raised = []
    cdef csa_request request
    request.engine = choose(engine, ENGINES, "engine")
    request.window = choose(window, WINDOWS, "window")
    request.level = choose(level, LEVELS, "level")
    request.intra_only = intra_only
    request.n_types = n_types
    request.n_q = q.size
    request.q = &q_view[0] if request.n_q else NULL
    request.tolerance = tolerance
    request.n_bins = n_bins
    request.bin_width = bin_width
    request.threads = threads
    request.interrupted = poll_signals
    request.context = <void *>raised

    cdef int index, n_frames = len(frames)
    cdef object pairs = n_types * (n_types + 1) // 2
    starts = np.arange(n_frames + 1) if pools is None else np.append(pools, n_frames)
    if starts[0] != 0 or (np.diff(starts) < 1).any():
        raise ValueError("pools must be the rising numbers of their first frames, from 0")
    cdef const int32_t[::1] first = starts.astype(np.int32)
    cdef int n_pools = len(starts) - 1
    cdef bint pooled = pools is not None
    at_zero = np.empty(pooled * n_frames * pairs + 1)
    cdef double *at_zero_out = start(at_zero)
    rows = int(CSA_CHANNELS) * pairs * n_pools
    # One spare element, so that an empty output still has an address.
    sums, counts = np.empty(rows * q.size + 1), np.empty(rows * n_bins + 1)
    cdef double *sums_out = start(sums)
    cdef double *counts_out = start(counts)
    cdef csa_status status
    cdef csa_frame *described = <csa_frame *>PyMem_Calloc(n_frames + 1, sizeof(csa_frame))
    if described == NULL:
        raise MemoryError
    try:
        for index in range(n_frames):
            describe(frames[index], &described[index], alive)
        with nogil:
            if pooled:
                status = csa_pooled_sums(&request, described, &first[0], n_pools, sums_out, counts_out, at_zero_out)
            else:
                status = csa_pair_sums(&request, described, n_frames, sums_out, counts_out)
    finally:
        PyMem_Free(described)
    if raised:
        raise raised[0]
    check(status)
    found = (sums[:-1].reshape(n_pools, CSA_CHANNELS, pairs, q.size),
             counts[:-1].reshape(n_pools, CSA_CHANNELS, pairs, n_bins))
    return (*found, at_zero[:-1].reshape(n_frames, pairs)) if pooled else found


def window_at(window, const double[::1] u):
    cdef csa_window which = choose(window, WINDOWS, "window")
    cdef double[::1] values = np.empty(u.shape[0])
    cdef Py_ssize_t index
    for index in range(u.shape[0]):
        values[index] = csa_window_at(which, u[index])
    return np.asarray(values)


def reduce_cell(cell):
    cdef double given[9]
    copy_cell(cell, given)
    reduced = np.empty(9)
    check(csa_reduce_cell(given, start(reduced)))
    return reduced.reshape(3, 3)


def largest_cutoff(cell):
    cdef double given[9]
    copy_cell(cell, given)
    cdef double cutoff = csa_largest_cutoff(given)
    check(CSA_OK if cutoff else CSA_BAD_CELL)
    return cutoff


def usable_threads(int wanted):
    return csa_usable_threads(wanted)
