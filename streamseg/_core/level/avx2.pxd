from libc.stdint cimport int64_t

from streamseg._core.level.structs cimport CostForm, Layer, Nodes, Point, Rules

cdef extern from "avx2.h" nogil:
    void avx2_update_costs(const Nodes *nodes, const CostForm *form, const Point *point)
    void avx2_update_nodes(const Nodes *nodes, const Point *point)
    void avx2_find_winners(Layer *layer, Layer *end, const Nodes *nodes, bint delayed)
    void avx2_drop_beaten(
        Layer *layer, Layer *end, const Nodes *nodes, const Rules *rules, double base, double now
    )
