# seam.h explains each of these.
from libc.stdint cimport int64_t

from streamseg._core.shared.link cimport Link

cdef extern from "seam.h" nogil:
    enum:
        TILE, WIDEST_MATRIX
        POSITION, RANK, JUMP, WEIGHT, SCATTER, ROUGHNESS, OWN
        CANDIDATE, PRIOR, SCORE, MASS, FITTED

    ctypedef struct Table:
        double *block
        double *cells
        int64_t size, capacity, columns

    double *row_of(const Table *table, int64_t row)

    ctypedef struct Model:
        int64_t width
        const double *scale
        const double *floor
        int64_t categories

    ctypedef struct Move:
        const double *step
        const double *point
        double gap, weight, pair_weight, jump, overlap

    ctypedef struct VectorFit:
        double weight, mean, scatter, roughness, jump, cost

    ctypedef struct Sizes:
        int64_t node_columns, rival_columns, details, dimensions

    ctypedef struct Cost:
        Sizes (*sizes)(const Model *) noexcept nogil
        double (*least)(const Model *) noexcept nogil
        void (*start_node)(const Model *, const Move *, double *) noexcept nogil
        void (*extend)(const Model *, const Table *, const Move *, double *) noexcept nogil
        void (*start_run)(const Model *, const Move *, double *) noexcept nogil
        void (*join)(
            const Model *, const Table *, const double *, const Move *, double *
        ) noexcept nogil
        void (*describe)(const Model *, const double *, const double *, VectorFit *) noexcept nogil
        void (*enlist)(const Model *, const double *, double *) noexcept nogil
        bint (*beaten)(const Model *, const Table *, int64_t) noexcept nogil

    ctypedef struct Loops:
        const Cost **costs
        int64_t (*cheapest)(
            const Link *, const double *, const double *, int64_t, const double *, double
        ) noexcept nogil

    const Loops portable_loops, wide_loops
