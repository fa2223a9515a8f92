/* Chooses the order of a net's places, which an editor leaves to chance. It is the net's declared order, by which its
 * states are numbered for the user, so a change here would renumber them. */
#include "common/base/progress.h"
#include "common/model/sifting.h"
#include "formats/net/gspn.h"

static void add_move(Sifter *sifter, const Net *net, const NetTransition *transition) {
    sifter_add_move(sifter);
    for (size_t i = 0; i < transition->arcs.count; i++) {
        const NetArc *arc = &transition->arcs.items[i];
        double weight;
        if (!expr_is_constant(net->model->pool, arc->weight, &weight))
            weight = 1;
        sifter_touch(sifter, arc->place, arc->kind == ARC_INPUT ? -weight : arc->kind == ARC_OUTPUT ? weight : 0);
    }
}

static uint32_t *better_positions(Sifter *sifter) {
    OrderScore file = sifter_score_given(sifter), best = file;
    uint32_t *positions = NULL;
    for (int way = 1; way >= -1; way -= 2) {
        sifter_reset(sifter, way, 0);
        OrderScore found = sifter_improve(sifter);
        if (order_is_clear_gain(found, file) && order_cost(found) < order_cost(best)) {
            best = found;
            memory_free(positions);
            positions = memory_copy(sifter->position, sifter->variable_count, sizeof *positions);
        }
    }
    if (positions)
        progress_note("the places are reordered, for a faster solve; msrdump shows their order");
    return positions;
}

uint32_t *net_choose_order(const Net *net) {
    for (size_t i = 0; i < net->transitions.count; i++)
        if (net->transitions.items[i].immediate) /* single transitions then say little of the chain's moves */
            return NULL;
    Sifter sifter = sifter_start(net->places.count);
    for (size_t i = 0; i < net->transitions.count; i++)
        add_move(&sifter, net, &net->transitions.items[i]);
    uint32_t *positions = better_positions(&sifter);
    sifter_free(&sifter);
    return positions;
}
