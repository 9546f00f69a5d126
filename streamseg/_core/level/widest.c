/* The loops of a batch with AVX-512. A single step has too few entries to fill such vectors. */
#include "wide.h"

#ifdef WIDEST_LANES
#include WIDEST_LANES
#define BATCH_LOOPS widest_batch_loops
#include "loops.h"
#else
#include "structs.h"
const BatchLoops widest_batch_loops = {0};
#endif
