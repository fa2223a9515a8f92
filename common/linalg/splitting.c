/* A box may hold states that exchange hardly any probability. A coarse level that took them for one would hide a slow
 * mode, so each group is split into the parts that strong flows hold together, by a union-find structure. */
#include "common/linalg/grouping.h"

#include "common/linalg/groups.h"

/* Of the greatest flow through a state of the part that gets the flow, and so follows the other. Sweeps need about its
 * inverse to level two parts that are joined so weakly; a higher share splits more groups that were good enough. */
static const double WEAKEST = 1e-3;

typedef struct {
    uint32_t group, parent;
    double flow; /* in a root: the greatest through a state of its part; 0 for a state that is no part of the system */
} PartMember;

typedef struct {
    PartMember *members;
    uint32_t part_count;
    bool has_left;
} Splitter;

static inline uint32_t root_of(PartMember *members, uint32_t state) {
    while (members[state].parent != state)
        state = members[state].parent = members[members[state].parent].parent;
    return state;
}

static void join_parts(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    const Splitter own = *(const Splitter *)context;
    PartMember *members = own.members;
    enum { BATCH = 256 };
    for (size_t done = 0; done < count; done += BATCH) {
        const MatrixEntry *inside[BATCH];
        size_t kept = 0;
        for (const MatrixEntry *entry = entries + done; entry < entries + LESSER(count, done + BATCH); entry++) {
            const PartMember *a = &members[visit->first + entry->row], *b = &members[entry->other];
            inside[kept] = entry;
            kept += (a->group == b->group) & (a->parent != b->parent);
        }
        for (size_t i = 0; i < kept; i++) {
            const MatrixEntry *entry = inside[i];
            uint32_t a = root_of(members, (uint32_t)(visit->first + entry->row));
            uint32_t b = root_of(members, (uint32_t)entry->other);
            double flow = fabs(entry->x) * FLOW_SCALE * entry->rate * (own.has_left ? visit->values[1][entry->row] : 1);
            if (a != b && flow >= WEAKEST * members[a].flow) {
                members[LESSER(a, b)].flow = GREATER(members[a].flow, members[b].flow);
                members[GREATER(a, b)].parent = LESSER(a, b);
            }
        }
    }
}

static void join_block(const Visit *visit, void *context) {
    visit_entries(visit, join_parts, context);
}

static void enter_block(const Visit *visit, void *context) {
    const Splitter *splitter = context;
    const double *labels = visit->values[0], *left = visit->values[1], *exit_rates = visit_exit_rates(visit);
    for (uint32_t k = 0; k < visit->size; k++) {
        double flow = fabs(visit->x[k]) * FLOW_SCALE * exit_rates[k] * (left ? left[k] : 1);
        splitter->members[visit->first + k] =
            (PartMember){visit->x[k] != 0 ? (uint32_t)labels[k] : NO_ENTRY, (uint32_t)(visit->first + k), flow};
    }
}

/* A root is its part's first state, so every parent has its number by the time that it is asked for. */
static void number_block(const Visit *visit, void *context) {
    Splitter *splitter = context;
    for (uint32_t k = 0; k < visit->size; k++) {
        PartMember *member = &splitter->members[visit->first + k];
        member->group = member->group == NO_ENTRY            ? 0
                        : member->parent == visit->first + k ? splitter->part_count++
                                                             : splitter->members[member->parent].group;
        visit->values[0][k] = member->group;
    }
}

uint32_t splitting_label(Workspace *work, const FlowWeights *weights, uint64_t most, Vector *labels) {
    StateIndex state_count = engine_facts(work->engine)->state_count;
    if (!work_ok(work) || engine_share_count(work->engine, 1, &(size_t){0}) > 1 || state_count >= NO_ENTRY ||
        state_count * sizeof(PartMember) > engine_spare_memory(work->engine))
        return 0;
    Splitter splitter = {memory_resize(NULL, state_count, sizeof(PartMember)), .has_left = weights->left != NULL};
    Pass pass = {enter_block, &splitter, .operands = {{labels, ACCESS_READ}, {weights->left, ACCESS_READ}}};
    work_gather(work, weights->side, weights->right, pass);
    pass.visit = join_block;
    pass.serial = true;
    work_gather(work, weights->side, weights->right, pass);
    uint64_t roots = 0;
    for (uint32_t k = 0; work_ok(work) && k < state_count; k++)
        roots += splitter.members[k].parent == k && splitter.members[k].group != NO_ENTRY;
    if (roots <= most)
        work_visit(work, (Pass){number_block, &splitter, .operands = {{labels, ACCESS_WRITE}}, .serial = true});
    memory_free(splitter.members);
    return work_ok(work) ? splitter.part_count : 0;
}
