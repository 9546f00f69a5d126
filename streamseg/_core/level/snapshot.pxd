from streamseg._core.level.structs cimport Layer

cdef dict export_layer(Layer *layer, bint delayed)
cdef void restore_layer(Layer *layer, dict state, bint delayed) except *
