from streamseg._core.records cimport CostForm

cdef CostForm make_form(object terms) except *
cdef double logarithmic_cost(const CostForm *form, double weight, double total, double mean) noexcept nogil
