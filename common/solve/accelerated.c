/* Successive over-relaxation under Anderson acceleration. */
#include "common/solve/stages.h"

#include "common/solve/anderson.h"
#include "common/solve/narrowing.h"

/* Relaxation factors: the one that is safe to try, the one above which extrapolation gains little, and the most that
 * sweeps bear along a long run of transitions. */
static const double MILD_OMEGA = 1.03, STRONG_OMEGA = 1.1, GREATEST_OMEGA = 1.22;
/* Thresholds on `net_share`: see next_omega. Higher ones damp sooner, and slow the chains that did not need it. */
static const double OSCILLATING = 0.3, COMPLEX = 0.45;
enum { CYCLE_SWEEPS = 3, LONG_CYCLE_SWEEPS = 6, COMPLEX_CYCLES = 20 };
/* Over-relaxation turns larger steps than this into waves, which cost sweeps and hide how fast they are. */
static const double CALM = 0.1;
/* A step that grows by more than this in the trial of a factor is such a wave. */
static const double WAVE = 6;
enum { TRIAL_SWEEPS = 2 };
enum { FIRST_LOOK = 11 }; /* sweeps that are enough to tell a chain that is far too slow */

typedef struct {
    Sweeper sweeper;
    ConvergenceRate *rate;
    Anderson *anderson; /* NULL where there is no room for a vector */
    Sketch result;      /* of the last cycle */
    uint64_t cycles;
    bool is_new; /* nothing has been learnt of omega before */
    bool has_complex_modes, gave_up;
} Accelerator;

/* A vector on disk is traffic in every cycle, so memory alone is used if it holds enough. */
static unsigned choose_depth(const StoredProblem *problem) {
    bool is_narrow = engine_is_narrow(problem->x);
    unsigned in_memory = (is_narrow ? engine_narrow_room_in_memory : engine_room_in_memory)(problem->engine);
    unsigned room = (is_narrow ? engine_narrow_room : engine_room)(problem->engine);
    return in_memory >= LEAST_DEPTH ? LESSER(in_memory, MOST_DEPTH) : LESSER(room, DEPTH_ON_DISK);
}

/* Over-relaxation pays where a good part of the flow goes against the sweeps. It must stay well below 1 over the share
 * that goes with them, or an error grows as it is carried along. */
static double first_omega(double against) {
    return against < 0.15 || against > 0.55 ? 1 : fmin(1 + 0.9 * against, GREATEST_OMEGA);
}

/* An extrapolation costs about as much as a sweep, so it comes after several, and after more when over-relaxation has
 * left it little to gain. But where probability goes round and round, a few complex modes make up the error, and one
 * after every sweep removes them at once. */
static unsigned sweeps_in_a_cycle(const Accelerator *self) {
    if (!self->anderson || self->sweeper.omega > STRONG_OMEGA ||
        self->sweeper.monitor->settings->direction == SWEEP_ALTERNATE)
        return LONG_CYCLE_SWEEPS;
    return self->has_complex_modes ? 1 : CYCLE_SWEEPS;
}

/* From rho^sweeps / (1 - rho^sweeps) to rho / (1 - rho). */
static double amplification_of_one(double of_cycle, unsigned sweeps) {
    double factor = pow(of_cycle / (1 + of_cycle), 1.0 / sweeps);
    return of_cycle > 1e6 ? of_cycle * sweeps : fmax(factor / (1 - factor), 1);
}

/* `net_share` is |x_m - x_0| / sum |x_k - x_(k-1)|. It is near 1 when the dominant eigenvalue is real and positive, and
 * small when it is negative or complex. Under-relaxation damps the second kind, but slows the first, so omega falls
 * below 1 only where the sweeps are too slow as they are. Negative entries that make up much of the change show a part
 * of the chain where any over-relaxation is too much. */
static double next_omega(const Accelerator *self, double net_share, bool too_slow) {
    const Sweeper *sweeper = &self->sweeper;
    double step = sweeper->total.change / sweeper->total.mass, omega = sweeper->omega;
    bool oscillating = net_share < OSCILLATING && step > 100 * TREND_ROUNDING;
    bool overshooting = 1 - fabs(sketch_mass(&self->result)) / sweeper->total.mass > 0.1 * step + 1e-12;
    if (omega > 1 && (overshooting || too_slow))
        return 1;
    if (omega > 1 && oscillating)
        return omega > STRONG_OMEGA ? 1 + (omega - 1) * 0.7 : 1;
    if (too_slow)
        return oscillating && omega == 1 ? DAMPED_OMEGA : omega;
    const StoredProblem *problem = stored_of(sweeper->monitor);
    if (!self->is_new || step > CALM || sweeper->sweeps < FIRST_LOOK ||
        (engine_is_narrow(problem->x) ? engine_narrow_room : engine_room)(problem->engine) == 0)
        return omega;
    return fmax(first_omega(sweeper->against), self->has_complex_modes ? 1 : MILD_OMEGA);
}

static void adapt(Accelerator *self, double change) {
    Sweeper *sweeper = &self->sweeper;
    unsigned sweeps = sweeps_in_a_cycle(self);
    double step = sweeper->total.change / sweeper->total.mass, net_share = change / sweeper->path_length;
    self->has_complex_modes =
        self->cycles == 0 ? net_share < COMPLEX : self->has_complex_modes && self->cycles < COMPLEX_CYCLES;
    self->rate->is_first_look = self->is_new && sweeper->sweeps <= FIRST_LOOK;
    bool too_slow = rate_is_too_slow(self->rate, sweeper->monitor, step);
    double omega = next_omega(self, net_share, too_slow);
    self->is_new &= omega == 1;
    bool is_changed = omega != sweeper->omega;
    if (is_changed) {
        monitor_say(sweeper->monitor, progress_detail, "changing omega to %.3g", omega);
        sweeper_set_omega(sweeper, omega);
        self->rate->cycles = 0;
    }
    if (self->anderson && (is_changed || sweeps_in_a_cycle(self) != sweeps))
        anderson_forget(self->anderson);
    sweeper->is_erratic = sweeps_in_a_cycle(self) == 1;
    self->gave_up = too_slow && !is_changed;
    self->cycles++;
}

/* Along a long run of transitions over-relaxation makes an error grow, and one sweep can undo all the earlier ones. So
 * a factor gets a trial that can be taken back, and is not used where there is no room for the copy. */
static bool try_omega(Accelerator *self, Error *error) {
    Sweeper *sweeper = &self->sweeper;
    Monitor *monitor = sweeper->monitor;
    Workspace work = work_start(stored_of(monitor)->engine, error);
    if (sweeper->omega <= 1 || monitor_passes_left(monitor) / 2 <= TRIAL_SWEEPS)
        return true;
    Vector *x = stored_of(monitor)->x, *before = work_vector_like(&work, x);
    WORK_SET(&work, before, {1, x});
    double step = sweeper->total.change / sweeper->total.mass;
    for (int i = 0; i < TRIAL_SWEEPS && work_ok(&work); i++)
        sweeper_smooth(sweeper, NULL, error);
    if (!(sweeper->trend.last <= WAVE * step)) {
        WORK_SET(&work, x, {1, before});
        monitor_say(monitor, progress_detail, "changing omega to 1, since more makes waves");
        sweeper_set_omega(sweeper, 1);
    }
    WORK_FREE(&work, before);
    return work_ok(&work);
}

static bool run_cycle(Accelerator *self, Error *error) {
    Sweeper *sweeper = &self->sweeper;
    Monitor *monitor = sweeper->monitor;
    unsigned sweeps = sweeps_in_a_cycle(self);
    Sketch start = self->result;
    sweeper->path_length = 0;
    if (!sweeper_run(sweeper, sweeps - 1, false, error) ||
        (!monitor->done && !sweeper_sweep(sweeper, &self->result, error)))
        return false;
    if (monitor->done)
        return true;
    CycleOutcome outcome = {.change = sketch_distance(&start, &self->result), .mass = sketch_mass(&self->result)};
    if (self->anderson && !anderson_step(self->anderson, &self->result, &outcome, NULL, error))
        return false;
    monitor->checked = false;
    monitor->result->scale = 1 / fabs(outcome.mass);
    if (outcome.amplification > 0)
        sweeper->amplification = TREND_MARGIN * amplification_of_one(outcome.amplification, sweeps);
    bool was_new = self->is_new;
    adapt(self, outcome.change);
    return self->is_new == was_new || try_omega(self, error);
}

static bool start_cycles(Accelerator *self, Error *error) {
    const Monitor *monitor = self->sweeper.monitor;
    unsigned depth = choose_depth(stored_of(monitor));
    return depth > 0 ? (self->anderson = anderson_create(monitor, depth, error)) != NULL
                     : sketch_take(&monitor->iterate, &self->result, error);
}

/* Floats may be what has made the sweeps too slow, so doubles get a turn of their own. */
static bool widen(Accelerator *self, Error *error) {
    Monitor *monitor = self->sweeper.monitor;
    bool has_overflowed = monitor->reason == STOPPED_DIVERGED;
    if (!narrowing_end(monitor, error))
        return false;
    if (self->sweeper.trend.last < STIFF_NARROW_FLOOR && self->gave_up)
        self->rate->cycles = self->gave_up = false;
    if (has_overflowed)
        sweeper_set_omega(&self->sweeper, 1);
    if (monitor->done || self->gave_up ||
        (self->anderson && !has_overflowed && anderson_widen(self->anderson, monitor)))
        return true;
    anderson_free(self->anderson);
    self->anderson = NULL;
    return start_cycles(self, error);
}

/* Where a few complex modes make up the error, the rounding of floats would mislead the extrapolations and cost sweeps.
 * A vector on disk gains more than that. */
static bool floats_are_spent(Accelerator *self) {
    return narrowing_is_spent(&self->sweeper) || self->gave_up ||
           (self->has_complex_modes && !self->sweeper.monitor->iterate.facts->vector_on_disk);
}

static bool run(Accelerator *self, Error *error) {
    Monitor *monitor = self->sweeper.monitor;
    const StoredProblem *problem = stored_of(monitor);
    if (!narrowing_begin(monitor, monitor->iterate.facts->vector_on_disk ? 0 : LEAST_DEPTH, error))
        return false;
    unsigned depth = choose_depth(problem);
    monitor_set_method(monitor, depth > 0 ? "gs+anderson" : "sor",
                       depth > 0 ? "extrapolated sweeps" : "relaxed sweeps");
    while (!monitor->done && self->sweeper.polls)
        if (!sweeper_sweep(&self->sweeper, NULL, error) || (monitor->done && !narrowing_end(monitor, error)))
            return false;
    if (monitor->done)
        return true;
    bool ok = start_cycles(self, error);
    while (ok && !monitor->done && !self->gave_up)
        ok = run_cycle(self, error) && (!problem->full || !floats_are_spent(self) || widen(self, error));
    return ok;
}

bool accelerated_sweeps(Monitor *monitor, ConvergenceRate *rate, Error *error) {
    Accelerator self = {.rate = rate,
                        .is_new = monitor->tuning.omega == 0 && monitor->settings->direction != SWEEP_ALTERNATE};
    sweeper_start(&self.sweeper, monitor, 0, 1);
    self.sweeper.polls |= self.is_new;
    bool ok = run(&self, error);
    anderson_free(self.anderson);
    return narrowing_end(monitor, error) && ok;
}
