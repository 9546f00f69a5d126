/* What ties a candidate to the rest of a solver. link.pxd explains the fields. */
#ifndef STREAMSEG_LINK_H
#define STREAMSEG_LINK_H

#include <stdint.h>

typedef struct {
    int32_t node, solution;
} Link;

typedef struct {
    double head, tail;
} WideSum;

typedef struct {
    double low, high;
} Interval;

typedef struct {
    int64_t rank;
    int32_t solution;
    WideSum prior;
    Interval dead;
    double rounding;
} Arrival;

typedef struct {
    char *block;
    int64_t first, size, capacity;
} Queue;

#endif
