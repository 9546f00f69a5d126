/* What ties a candidate to the rest of a solver. layered.pxd explains the fields. */
#ifndef STREAMSEG_LINK_H
#define STREAMSEG_LINK_H

#include <stdint.h>

typedef struct {
    int32_t node, solution;
} Link;

#endif
