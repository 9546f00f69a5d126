from streamseg._core.shared cimport simd
from streamseg._core.level.structs cimport BatchLoops, LevelLoops

cdef const LevelLoops *built[2]
cdef const BatchLoops *built_for_batches[3]

cdef inline const LevelLoops *loops() noexcept nogil:
    return built[simd.enabled]

cdef inline const BatchLoops *batch_loops() noexcept nogil:
    return built_for_batches[simd.enabled + simd.widest]
