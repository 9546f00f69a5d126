from libc.stdint cimport int64_t

from streamseg._core.records cimport CostForm, Layer, Nodes, Point, Tests

cdef extern from "avx2.h" nogil:
    bint avx2_available()
    void avx2_update_costs(const Nodes *nodes, const CostForm *form, const Point *point)
    void avx2_update_nodes(const Nodes *nodes, const Point *point)
    int64_t avx2_find_winner(const Layer *layer, const double *cost)
    void avx2_drop_beaten(Layer *layer, const Nodes *nodes, const Tests *tests)

cdef bint enabled
