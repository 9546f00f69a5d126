# distutils: sources = streamseg/_core/level/portable.c streamseg/_core/level/wide.c streamseg/_core/level/widest.c
# ruff: noqa: E501
"""Holds the builds of loops.h. dispatch.pxd gives those in use."""

import cython
from cython.cimports.streamseg._core.level import structs

built = [cython.address(structs.portable_level_loops), cython.address(structs.wide_level_loops)]
built_for_batches = [
    cython.address(structs.portable_batch_loops),
    cython.address(structs.wide_batch_loops),
    cython.address(structs.widest_batch_loops),
]
