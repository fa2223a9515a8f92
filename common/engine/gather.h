/* The sums and rates of one block, for sweeps and for visitors. Private to this folder. */
#ifndef STEADY_ENGINE_GATHER_H
#define STEADY_ENGINE_GATHER_H

#include "common/engine/narrow.h"
#include "common/engine/state.h"

/* An odd multiple, so that the buffers do not compete for the same sets of the cache. */
static inline size_t padded_length(uint32_t size) {
    return (round_up(size, MOST_LANES) / MOST_LANES | 1) * MOST_LANES;
}

static inline const Matrix *matrix_of(const Worker *worker) {
    return &worker->engine->matrices[worker->job->side];
}

static inline Precision precision_of(const Worker *worker) {
    return worker->is_narrow ? PRECISION_NARROW : PRECISION_DOUBLE;
}

static inline void *gathered_block(const Worker *worker, BlockIndex block) {
    if (!worker->values) {
        const Pages *pages = worker->engine->setup.pages;
        PageIndex page = pages->of_block[block];
        void *values =
            worker->pages ? worker->pages[page] : engine_page(worker->engine, worker->job->gathered.vector, page);
        return block_within(pages->blocks, precision_of(worker), values, pages->firsts[page], block);
    }
    return worker->is_narrow ? worker->values + (worker->starts[block] + block + 1) * sizeof(float)
                             : worker->values + worker->starts[block] * sizeof(double);
}

/* With the vector in memory, only an overflow is out of reach. */
static inline Reach reach_of(const Worker *worker, BlockIndex block) {
    Reach reach = matrix_of(worker)->reaches ? matrix_of(worker)->reaches[block] : REACH_NEAR;
    return reach == REACH_OVERFLOW || !worker->job->gathered.vector->values ? reach : REACH_NEAR;
}

/* For a block of REACH_TABLE. */
static inline bool is_tabled(const Engine *engine, BlockIndex block, BlockIndex source) {
    return source != block && engine_owns(engine, engine->setup.pages->of_block[source]);
}

/* Call once a block of the gathered vector has changed. */
static inline void note_update(const Worker *worker, BlockIndex block) {
    if (worker->engine->table.bits && !worker->job->gathered.vector->values)
        source_table_update(worker->engine, block, precision_of(worker), gathered_block(worker, block));
}

/* The factor that takes the stored values of one block to the scale of another. One that would overflow is cut short,
 * and the result is then only a start for sweeps in doubles. */
static inline double scale_between(Worker *worker, const void *from, const void *to) {
    enum { MOST_SHIFT = 64 };
    if (!worker->is_narrow)
        return 1;
    int shift = narrow_exponent(from) - narrow_exponent(to);
    if (shift > MOST_SHIFT)
        worker->has_faded |= narrow_exponent(to) != LEAST_EXPONENT;
    return power_of_two(LESSER(shift, MOST_SHIFT));
}

/* Opens the stream for the sources of a block of REACH_STREAM. */
void expect_sources(Engine *engine, const Job *job, BlockIndex block);
/* Lists the entries of a flat block that the kernels cannot reach. */
void visit_far_entries(const Visit *visit, EntryVisitor *take, void *context);

/* NULL where a block of a shared matrix has no entry of its own. */
const LeafProgram *diagonal_leaf(const Worker *worker, BlockIndex block);
/* Gives the lanes of a step their kin, unless its blocks have one leaf. A spare lane has that of the first block. */
void name_kin(const Worker *worker, const BlockIndex *blocks, uint32_t count, Lane *lanes, size_t lane_count);
/* Whether so many blocks with this leaf are quicker together than one by one. */
bool suits_lanes(const LeafProgram *leaf, uint32_t count);

/* Sums a shared block's terms but the diagonal one, and returns the scale of that. */
double gather_from_others(Worker *worker, BlockIndex block, void *buffer);
/* Sets the buffer to the sum of a flat block's far entries. */
void gather_far_entries(Worker *worker, BlockIndex block, void *buffer);
/* The links for the rest, which last until the next gathering. Those from the block itself read `own`. */
const Addend *gather_links(Worker *worker, const FlatBlock *flat, BlockIndex block, const void *own);
/* Sets the exit rates of the relaxation. They last until the next gathering. */
void gather_exit_rates(Worker *worker, BlockIndex block, RelaxSetup *relaxation);

#endif
