/* Builds a decision diagram from states that come in rising order. Zeroed, it is safe to free. */
#ifndef STEADY_EXPLICIT_DIAGRAM_BUILDER_H
#define STEADY_EXPLICIT_DIAGRAM_BUILDER_H

#include "common/mdd/mdd.h"

typedef struct {
    Mdd *mdd;
    uint32_t levels;
    MddEdgeArray *open; /* at each level, the finished edges of the node that the last state goes through */
    int32_t *last;
    uint64_t count, most_bytes, open_edges;
} DiagramBuilder;

void diagram_builder_init(DiagramBuilder *builder, uint32_t levels, uint64_t most_bytes);
void diagram_builder_free(DiagramBuilder *builder);

/* False once the diagram has outgrown its bytes. */
bool diagram_builder_add(DiagramBuilder *builder, const int32_t *values);
/* Hands over the diagram of one or more states. */
Mdd *diagram_builder_finish(DiagramBuilder *builder, MddNode *root);

#endif
