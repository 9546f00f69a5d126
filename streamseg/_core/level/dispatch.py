# distutils: sources = streamseg/_core/level/wide.c streamseg/_core/level/portable.c
"""Holds both builds of loops.h. `loops()`, in dispatch.pxd, gives the one in use."""

import cython
from cython.cimports.streamseg._core.level.structs import portable_level_loops, wide_level_loops

built = [cython.address(portable_level_loops), cython.address(wide_level_loops)]
