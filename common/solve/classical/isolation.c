/* Aggregation-isolation (Touzene, 1995). A sweep aggregates the chain, at each state k, into three: L, the states
 * before k; k alone; and R, those after it. It solves that chain for x[k]. The flows that jump over k are carried from
 * state to state, so the sweep is serial. */
#include <string.h>

#include "common/linalg/workspace.h"
#include "common/solve/methods.h"

/* A carried flow is found by subtraction. Below this share of its peak it is noise, and the step is Gauss-Seidel's. */
#define NOISE 1e-6
#define LEAST_TRUST 0.125
#define SLOW 0.5 /* what a window of sweeps does to the change */
enum { WINDOW = 16 };
/* Longer trials score better, and take longer to find the best omega. The first sweeps would flatter the first. */
enum { OMEGA_COUNT = 10, TRIAL_SWEEPS = 4, SETTLING_SWEEPS = 10 };
#define FRESHNESS 0.5 /* the weight of the last trial in a score */
#define DIVERGING 2   /* a growth of the change that ends a trial at once */

typedef struct {
    uint32_t source, next; /* `next` is one more than a position, or 0 */
    double rate;
} InnerEntry;

typedef struct {
    double below, above; /* the inflow from other blocks, and then from all states */
    double tail;         /* the mass of R */
    uint32_t entries;    /* as InnerEntry.next */
} IsolatedState;

typedef struct {
    double omega;
    double trust; /* the share taken of what the three-state chain adds to a Gauss-Seidel step */
    double mass;
    double *tails; /* for each block: its mass, and then that of the blocks after it */
    IsolatedState *rows;
    ARRAY(InnerEntry) inner;
    BlockIndex visited;
    uint64_t rank;      /* of the state, within the recurrent class */
    double left;        /* the mass of L */
    double ahead, back; /* the flows from L to R, and from R to L */
    double peak, right; /* the greatest sum of those two so far; and R's probability at the last step, or 0 */
} Isolation;

static void sort_entries(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    Isolation *sweep = context;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
        IsolatedState *row = &sweep->rows[entry->row];
        if (entry->other < visit->first) {
            row->below += entry->x * entry->rate;
        } else if (entry->other - visit->first >= visit->size) {
            row->above += entry->x * entry->rate;
        } else {
            ARRAY_PUSH(sweep->inner, (InnerEntry){(uint32_t)(entry->other - visit->first), row->entries, entry->rate});
            row->entries = (uint32_t)sweep->inner.count;
        }
    }
}

/* The new x[k], by GTH on three states. `first` is the one state of L, where L is no more and lies in this block. */
static double isolate(Isolation *sweep, const IsolatedState *row, double x, double up, double down, double *first) {
    double last_right = sweep->right;
    sweep->peak = fmax(sweep->peak, sweep->ahead + sweep->back);
    sweep->ahead = fmax(sweep->ahead - row->below, 0);
    sweep->back = fmax(sweep->back - x * down, 0);
    sweep->right = 0;
    if (row->tail == 0 && last_right > 0)
        return last_right;
    if (row->tail == 0 || sweep->left == 0 ||
        fmin(sweep->ahead + row->below, sweep->back + row->above) <= NOISE * sweep->peak)
        return (row->below + row->above) / (up + down);
    double a = sweep->ahead / sweep->left, c = row->below / sweep->left;
    double e = row->above / row->tail, f = sweep->back / row->tail;
    double middle = (c + a * e / (e + f)) / (down + up * f / (e + f)), right = (a + middle * up) / (e + f);
    double left = sweep->mass / (1 + middle + right);
    if (!(middle * left > 0 && middle < INFINITY))
        return (row->below + row->above) / (up + down);
    if (first) {
        sweep->left = *first = left;
        sweep->ahead = left * a;
    }
    sweep->right = right * left;
    return middle * left;
}

static void isolate_block(const Visit *visit, void *context) {
    Isolation *sweep = context;
    double *x = visit->x, *first = NULL, tail = sweep->tails[visit->block];
    const double *up = visit->values[0], *down = visit->values[1];
    for (uint32_t k = visit->size; k-- > 0; tail += x[k])
        sweep->rows[k] = (IsolatedState){.tail = tail};
    sweep->inner.count = 0;
    sweep->visited++;
    visit_entries(visit, sort_entries, sweep);
    for (uint32_t k = 0; k < visit->size; k++) {
        IsolatedState *row = &sweep->rows[k];
        for (uint32_t at = row->entries; at > 0; at = sweep->inner.items[at - 1].next) {
            InnerEntry entry = sweep->inner.items[at - 1];
            *(entry.source < k ? &row->below : &row->above) += x[entry.source] * entry.rate;
        }
        double before = x[k], first_before = first ? *first : 0;
        if (before == 0 && row->below + row->above == 0)
            continue;
        bool waits = sweep->rank++ == 0 && before > 0 && k + 1 < visit->size && x[k + 1] > 0;
        if (!waits) {
            double plain = (row->below + row->above) / (up[k] + down[k]);
            double value =
                (1 - sweep->trust) * plain + sweep->trust * isolate(sweep, row, before, up[k], down[k], first);
            double relaxed = before + sweep->omega * (value - before);
            x[k] = relaxed > 0 ? relaxed : value;
            visit_note_change(visit, before, x[k]);
        }
        if (first)
            visit_note_change(visit, first_before, *first);
        first = waits ? &x[k] : NULL; /* the first state is updated with the second */
        sweep->left += x[k];
        sweep->ahead += x[k] * up[k];
        sweep->back += row->above;
    }
}

static void split_entries(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    (void)context;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++)
        visit->values[entry->other < visit->first + entry->row][entry->row] += entry->rate;
}

/* Each state's rates to later states, and to earlier ones. */
static void split_block(const Visit *visit, void *context) {
    memset(visit->values[0], 0, visit->size * sizeof(double));
    memset(visit->values[1], 0, visit->size * sizeof(double));
    visit_entries(visit, split_entries, context);
}

static void mass_block(const Visit *visit, void *context) {
    (void)context;
    for (uint32_t k = 0; k < visit->size; k++)
        visit->sums[visit->block] += visit->values[0][k];
}

static bool sweep_once(Workspace *work, Vector *x, Vector *up, Vector *down, Isolation *sweep, BlockChange *change) {
    BlockIndex count = engine_facts(work->engine)->blocks->count;
    *sweep = (Isolation){sweep->omega, sweep->trust, .tails = sweep->tails, .rows = sweep->rows, .inner = sweep->inner};
    work_visit(work, (Pass){mass_block, .operands = {{x, ACCESS_READ}}, .sums = sweep->tails, .sum_count = count});
    for (BlockIndex block = count; block-- > 0;) {
        double mass = sweep->tails[block];
        sweep->tails[block] = sweep->mass;
        sweep->mass += mass;
    }
    double sums[2], largest = 0;
    Pass pass = {isolate_block, sweep, {{up, ACCESS_READ}, {down, ACCESS_READ}}, sums, &largest, 2, 1, .serial = true};
    if (!work_ok(work) || !engine_gather_in_place(work->engine, SIDE_INFLOW, DIRECTION_FORWARD, x, &pass, work->error))
        return false;
    *change = (BlockChange){sums[0], sums[1], largest};
    return sweep->visited == count ||
           error_set(work->error, STATUS_BAD_USAGE,
                     "aggregation-isolation is serial; run it on one rank, or use --method auto");
}

/* Where a window of sweeps at the lowest omega swings, the three-state chain is trusted less. */
typedef struct {
    unsigned sweeps, rises;
    double first_change, last_change;
} SwingWatch;

static void watch_swings(SwingWatch *watch, Isolation *sweep, double change) {
    if (watch->sweeps++ == 0)
        watch->first_change = change;
    else
        watch->rises += change > watch->last_change;
    watch->last_change = change;
    if (watch->sweeps < WINDOW)
        return;
    if (watch->rises >= WINDOW / 4 && change > SLOW * watch->first_change)
        sweep->trust = fmax(sweep->trust / 2, LEAST_TRUST);
    *watch = (SwingWatch){0};
}

/* Knottenbelt's table: a score for each omega = 1 + k / OMEGA_COUNT, which is the fall of ln(change) in a sweep, as
 * a running mean. They are tried in turn until one does worse than the one before, and then the best is taken. */
typedef struct {
    double scores[OMEGA_COUNT];
    unsigned tried, place, sweeps;
    bool is_filled;
    double first_change;
} OmegaTable;

/* The first sweep after a change of omega does not count. Returns the omega for the next. */
static double score_omega(OmegaTable *table, double change) {
    if (table->sweeps++ == 0)
        table->first_change = change;
    if (table->sweeps > TRIAL_SWEEPS || change > DIVERGING * table->first_change) {
        double score = log(table->first_change / change) / (table->sweeps - 1), *kept = &table->scores[table->place];
        *kept = table->place < table->tried ? FRESHNESS * score + (1 - FRESHNESS) * *kept : score;
        table->tried = GREATER(table->tried, table->place + 1);
        table->is_filled |= table->tried == OMEGA_COUNT || (table->place > 0 && !(*kept > kept[-1]));
        unsigned best = 0;
        for (unsigned k = 1; k < table->tried; k++)
            best = table->scores[k] > table->scores[best] ? k : best;
        best = table->is_filled ? best : table->tried;
        table->sweeps = best == table->place;
        table->first_change = change;
        table->place = best;
    }
    return 1 + (double)table->place / OMEGA_COUNT;
}

static bool run(Monitor *monitor, double omega, Error *error) {
    Workspace work = work_start(stored_of(monitor)->engine, error);
    const Blocks *blocks = engine_facts(work.engine)->blocks;
    Vector *up = work_vector(&work), *down = work_vector(&work);
    work_gather(&work, SIDE_OUTFLOW, stored_of(monitor)->x,
                (Pass){split_block, .operands = {{up, ACCESS_WRITE}, {down, ACCESS_WRITE}}});
    Isolation sweep = {omega > 0 ? omega : 1, 1, .tails = memory_alloc(blocks->count, sizeof(double)),
                       .rows = memory_alloc(blocks_largest(blocks), sizeof(IsolatedState))};
    SwingWatch watch = {0};
    OmegaTable table = {0};
    BlockChange change = {0};
    for (uint64_t sweeps = 1; !monitor->done && sweep_once(&work, stored_of(monitor)->x, up, down, &sweep, &change) &&
                              monitor_step(monitor, change, error);
         sweeps++) {
        if (table.place == 0)
            watch_swings(&watch, &sweep, change.change / change.mass);
        if (omega == 0 && sweeps >= SETTLING_SWEEPS)
            sweep.omega = score_omega(&table, change.change / change.mass);
    }
    memory_free(sweep.tails);
    memory_free(sweep.rows);
    ARRAY_FREE(sweep.inner);
    WORK_FREE(&work, up, down);
    return work_ok(&work);
}

static bool run_ai(Monitor *monitor, Error *error) {
    return run(monitor, 1, error);
}

static bool run_air(Monitor *monitor, Error *error) {
    return run(monitor, monitor->settings->omega, error);
}

const Method ai_method = {"ai", run_ai, .vectors = 2, .needs_outflow = true};
const Method air_method = {"air", run_air, .vectors = 2, .needs_outflow = true, .takes_omega = true};
