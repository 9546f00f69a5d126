from streamseg._core.level.structs cimport CostForm

cdef CostForm make_form(object terms) except *
cdef double logarithmic_cost(const CostForm *form, double weight, double total, double mean) noexcept nogil
