from streamseg._core.shared cimport simd
from streamseg._core.level.structs cimport LevelLoops

cdef const LevelLoops *built[2]

cdef inline const LevelLoops *loops() noexcept nogil:
    return built[simd.enabled]
