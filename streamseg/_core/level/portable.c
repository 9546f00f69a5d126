/* The loops, one entry at a time. */
#include "scalar.h"

#define LOOPS portable_level_loops
#define BATCH_LOOPS portable_batch_loops
#include "loops.h"
