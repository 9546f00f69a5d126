from streamseg._core.level.structs cimport CostForm

cdef CostForm make_form(terms) except *
