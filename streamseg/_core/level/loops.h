/* Every loop of the level solver, written once over `Lanes` (see lanes/scalar.h). No result
 * depends on how entries are grouped into vectors, so every width gives the same bits. */
#include <math.h>

#include "structs.h"

#include "node_loops.h"
#include "layer_loops.h"
#include "dual_test.h"
#include "trace_loops.h"
#include "batch_loops.h"

#ifdef LOOPS
const LevelLoops LOOPS = {update_nodes, span_means,   update_costs, look_ahead,
                          cost_of,      find_winners, prune,        sweep};
#endif
const BatchLoops BATCH_LOOPS = {LANES,        trace_nodes,       find_batch_winners, conclude_batch,
                                follow_batch, narrow_over_batch, find_expiries,      mark_expired,
                                mark_by_dual};
