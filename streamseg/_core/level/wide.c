/* The loops, with the processor's vector instructions. */
#include "wide.h"
#include WIDE_LANES

#define LOOPS wide_level_loops
#define BATCH_LOOPS wide_batch_loops
#include "loops.h"
