/* Coarsening by rounds of pairing (Horton and Leutenegger; the measure of a pair is Notay's). */
#include "common/linalg/level.h"

#include <string.h>

#define NO_GROUP UINT32_MAX
/* Of a node's best link. A lower share pairs more nodes, and more often across a bottleneck. */
static const double STRONG = 0.3;
/* Of the flow through a group. Sweeps need about its inverse to level two parts that are joined so weakly. */
static const double WEAKEST = 0.01;
static const double FAR_LIGHTER = 1e-3;
static const double LEAST_GAIN = 0.9; /* a round that keeps more of the nodes is the last */
enum { MOST_SEARCHED = 64 };          /* of a row, since a hub is the source of many */
enum { FEW_NODES = 32 };              /* below which no round is worth its loss */

/* `through` is the flow through each node on the level that will smooth it. */
typedef struct {
    const Level *level;
    const double *through;
    double weakest;
    uint32_t *groups, count;
} Pairing;

static double flow_of(const Level *level, uint32_t entry) {
    return level->flows[entry] * level->u[level->sources[entry]];
}

/* A link is good if either end gets much of its flow by it: that end then follows the other. Between nodes of like
 * weight the flow back is taken to be the same; a far lighter source may get nothing back, as from a closed class. */
static double strength_of(const Pairing *pairing, uint32_t k, uint32_t entry) {
    const Level *level = pairing->level;
    uint32_t source = level->sources[entry];
    double own = pairing->through[k], other = pairing->through[source], flow = flow_of(level, entry);
    if (other >= FAR_LIGHTER * own)
        return flow / LESSER(own, other);
    uint32_t end = LESSER(level->starts[source + 1], level->starts[source] + MOST_SEARCHED);
    for (uint32_t back = level->starts[source]; back < end; back++)
        if (level->sources[back] == k)
            return flow / other;
    return flow / own;
}

static void find_partner(Pairing *pairing, uint32_t k) {
    const Level *level = pairing->level;
    double best = 0, best_free = 0;
    uint32_t partner = k;
    for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++) {
        uint32_t source = level->sources[entry];
        double strength = strength_of(pairing, k, entry);
        best = GREATER(best, strength);
        if (pairing->groups[source] == NO_GROUP && strength > 1.01 * best_free) {
            best_free = strength;
            partner = source;
        }
    }
    if (partner != k && best_free >= STRONG * LESSER(best, 1) && best_free > pairing->weakest)
        pairing->groups[k] = pairing->groups[partner] = pairing->count++;
}

/* A node that is left over follows its own strongest link. */
static void join_neighbour(Pairing *pairing, uint32_t k) {
    const Level *level = pairing->level;
    double best = pairing->weakest * pairing->through[k];
    uint32_t partner = level->masses[k] > 0 ? k : 0;
    for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++)
        if (flow_of(level, entry) > best) {
            best = flow_of(level, entry);
            partner = level->sources[entry];
        }
    if (pairing->groups[partner] == NO_GROUP)
        pairing->groups[partner] = pairing->count++;
    pairing->groups[k] = pairing->groups[partner];
}

/* Groups are numbered as they first occur, so that a sweep goes the same way on every level. */
static void pair_nodes(Pairing *pairing) {
    uint32_t size = pairing->level->size, *groups = memset(pairing->groups, 0xff, size * sizeof *groups);
    for (uint32_t k = 0; k < size; k++)
        if (groups[k] == NO_GROUP)
            find_partner(pairing, k);
    for (uint32_t k = 0; k < size; k++)
        if (groups[k] == NO_GROUP)
            join_neighbour(pairing, k);
    uint32_t *numbers = memory_alloc(pairing->count, sizeof *numbers), count = 0;
    for (uint32_t k = 0; k < size; k++) {
        if (numbers[groups[k]] == 0)
            numbers[groups[k]] = ++count;
        groups[k] = numbers[groups[k]] - 1;
    }
    memory_free(numbers);
}

/* Lists the members of each group in turn. */
static uint32_t *sort_by_group(const Level *level, uint32_t group_count) {
    uint32_t *starts = memory_alloc((size_t)group_count + 1, sizeof *starts);
    uint32_t *members = memory_alloc(level->size, sizeof *members);
    for (uint32_t k = 0; k < level->size; k++)
        starts[level->groups[k] + 1]++;
    for (uint32_t group = 0; group < group_count; group++)
        starts[group + 1] += starts[group];
    for (uint32_t k = 0; k < level->size; k++)
        members[starts[level->groups[k]]++] = k;
    memory_free(starts);
    return members;
}

/* Makes the coarser level of the groups. */
static void contract(Level *level, uint32_t size) {
    uint32_t count = 0, *members = sort_by_group(level, size), *latest = memory_alloc(size, sizeof *latest);
    Level *coarser = level->coarser = level_allocate(level->side, size, level_entries(level));
    level->coarse_entry = memory_resize(NULL, (size_t)level_entries(level) + 1, sizeof *level->coarse_entry);
    for (uint32_t i = 0; i < level->size; i++) {
        uint32_t k = members[i], group = level->groups[k], first = coarser->starts[group];
        for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++) {
            uint32_t source = level->groups[level->sources[entry]];
            bool is_new = (source != group) & (latest[source] <= first);
            coarser->sources[count] = source;
            count += is_new;
            latest[source] = is_new ? count : latest[source];
            level->coarse_entry[entry] = source == group ? NO_ENTRY : latest[source] - 1;
        }
        coarser->starts[group + 1] = count;
    }
    coarser->sources = memory_resize(coarser->sources, (size_t)count + 1, sizeof *coarser->sources);
    coarser->flows = memory_resize(coarser->flows, (size_t)count + 1, sizeof *coarser->flows);
    memory_free(latest);
    memory_free(members);
}

/* Where enough nodes merge, makes the coarser level, and sums `through` by group. */
static bool pair_once(Level *level, double *through, double weakest) {
    Pairing pairing = {level, through, weakest, .groups = memory_alloc(level->size, sizeof(uint32_t))};
    level->groups = pairing.groups;
    pair_nodes(&pairing);
    if (pairing.count > LEAST_GAIN * level->size)
        return false;
    contract(level, pairing.count);
    for (uint32_t k = 0; k < level->size; k++) { /* no group's number is above that of a member */
        double own = through[k];
        through[k] = 0;
        through[level->groups[k]] += own;
    }
    return true;
}

/* Puts the coarser level's own coarser level in its place. */
static void skip_level(Level *level) {
    Level *middle = level->coarser;
    for (uint32_t k = 0; k < level->size; k++)
        level->groups[k] = middle->groups[level->groups[k]];
    for (uint32_t entry = 0; entry < level_entries(level); entry++)
        if (level->coarse_entry[entry] != NO_ENTRY)
            level->coarse_entry[entry] = middle->coarse_entry[level->coarse_entry[entry]];
    level->coarser = middle->coarser;
    middle->coarser = NULL;
    level_free(middle);
}

void level_coarsen(Level *level, double factor) {
    double *through = memory_alloc(level->size, sizeof *through);
    for (uint32_t k = 0; k < level->size; k++)
        through[k] = level->totals[k] * level->u[k];
    bool goes_on = pair_once(level, through, 0);
    while (goes_on && level->coarser->size > FEW_NODES &&
           factor * level_entries(level->coarser) > level_entries(level)) {
        level_restrict(level);
        if ((goes_on = pair_once(level->coarser, through, WEAKEST)))
            skip_level(level);
        else
            level_forget_coarser(level->coarser);
    }
    memory_free(through);
}
