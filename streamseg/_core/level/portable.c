/* The loops, one entry at a time. */
#include "scalar.h"

#define LOOPS portable_level_loops
#include "loops.h"
