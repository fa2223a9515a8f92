#include "common/linalg/adaptation.h"

enum { MOST_BUILDS = 6, MOST_STEEP_BUILDS = 3 };
enum { DELAYED_PASSES = 4 * SWEEP_PASSES, TRIAL_PASSES = 6 * LEVEL_PASSES };
#define STEEPEST 1e16          /* the ratio of the greatest entry to the least */
#define FAIR_GAIN 1e-3         /* of a correction that uses all its passes */
#define TRIAL_GAIN 0.1         /* of each correction of a trial, until the misfit is below 1 */
#define LEAST_EXIT_SHARE 1e-13 /* for preconditioner_create; no error could be proved for a slower set */

void spare_levels_free(SpareLevels *spare, Workspace *work) {
    preconditioner_free(spare->preconditioner, work);
    WORK_FREE(work, spare->fixed);
    *spare = (SpareLevels){0};
}

void adaptation_end(Refinement *refinement) {
    const System *system = &refinement->system;
    SpareLevels own = {system->preconditioner, system->fixed, system->direction, 1};
    if (refinement->spare && own.preconditioner && system->side == SIDE_OUTFLOW && !refinement->is_profiled) {
        spare_levels_free(refinement->spare, system->work);
        *refinement->spare = own;
    } else {
        spare_levels_free(&own, system->work);
    }
}

static double differs(const StateView *state) {
    return (state->a == 0) != (state->b == 0);
}

/* Leaves none spare, whether they fit or not. */
static bool take_spare_levels(Refinement *refinement) {
    System *system = &refinement->system;
    SpareLevels *spare = refinement->spare;
    if (!spare || !spare->preconditioner)
        return false;
    bool fits = work_apply(system->work, NULL, (Elementwise){differs, .a = spare->fixed, .b = system->fixed}).sum == 0;
    if (fits) {
        system->preconditioner = spare->preconditioner;
        system->direction = spare->direction;
        refinement->builds = spare->builds;
        spare->preconditioner = NULL;
    }
    spare_levels_free(spare, system->work);
    return fits;
}

static double reciprocal(const StateView *state) {
    return state->a > 0 ? 1 / state->a : 0;
}

/* A correction that is constant on each group would swamp the small entries of such values, so their levels must follow
 * their profile. That is dear, and a strong drift suits the sweeps; so those go first, and the levels are on trial. */
static bool is_steep(const Refinement *refinement) {
    Workspace *work = refinement->system.work;
    return refinement->system.side == SIDE_OUTFLOW &&
           work_norms(work, refinement->x).infinity *
                   work_apply(work, NULL, (Elementwise){reciprocal, .a = refinement->x}).largest >
               STEEPEST;
}

static void shape(Refinement *refinement, PreconditionerSetup setup, uint64_t last_pass) {
    preconditioner_shape(refinement->system.work, setup, refinement->rhs, last_pass);
    refinement->is_reshaped = true;
}

void adaptation_shape(Refinement *refinement, uint64_t last_pass) {
    shape(refinement,
          (PreconditionerSetup){SIDE_INFLOW, refinement->system.fixed, refinement->x,
                                .least_exit_share = LEAST_EXIT_SHARE},
          last_pass);
}

/* A shaped occupancy falls short of a rare exit's by up to some tens of times. */
static bool looks_stiff(const Refinement *refinement, Vector *occupancy) {
    Workspace *work = refinement->system.work;
    double jumps = work_apply(work, NULL, (Elementwise){rule_outflow, .gather = occupancy}).sum;
    return 4 * jumps / (double)engine_facts(work->engine)->state_count > refinement_most_jumps(refinement);
}

static void drop_levels(Refinement *refinement) {
    preconditioner_free(refinement->system.preconditioner, refinement->system.work);
    refinement->system.preconditioner = NULL;
    refinement->system.work->needs_levels = false;
    refinement->builds = MOST_BUILDS + 1;
}

/* Returns whether the levels stay. */
static bool note_setback(Refinement *refinement, unsigned most) {
    if (++refinement->builds > most)
        drop_levels(refinement);
    return refinement->system.preconditioner != NULL;
}

/* A steep x with no balanced occupancy is stiff as well. One with spare levels is part of a regeneration already. */
static bool suits_regeneration(const Refinement *refinement, Vector *occupancy, bool is_balanced) {
    if (refinement->occupancy)
        return false;
    return (refinement->saved && !is_balanced && !refinement->spare) || looks_stiff(refinement, occupancy);
}

static double agrees(const StateView *state) {
    return 1 - differs(state);
}

/* A new vector. An occupancy is 0 in just the fixed states of its system. */
static Vector *find_occupancy(Refinement *refinement, bool must_balance, uint64_t last_pass, bool *is_balanced) {
    Workspace *work = refinement->system.work;
    Vector *fixed = refinement->system.fixed, **kept = refinement->balanced;
    if (kept && *kept && work_apply(work, NULL, (Elementwise){agrees, .a = *kept, .b = fixed}).sum == 0) {
        *is_balanced = must_balance;
        return work_copy(work, *kept);
    }
    Vector *occupancy = refinement_occupancy(work, fixed, last_pass, must_balance ? is_balanced : NULL);
    if (kept) {
        WORK_FREE(work, *kept);
        *kept = *is_balanced && preconditioner_has_room(work, 1) ? work_copy(work, occupancy) : NULL;
    }
    return occupancy;
}

/* A rough occupancy mostly serves. Where its levels explode, a balanced one takes its place. */
static void build_levels(Refinement *refinement, bool must_balance, uint64_t last_pass) {
    System *system = &refinement->system;
    Workspace *work = system->work;
    preconditioner_free(system->preconditioner, work);
    system->preconditioner = NULL;
    if (!preconditioner_has_room(work, 0)) {
        drop_levels(refinement);
        return;
    }
    bool is_balanced = false;
    Vector *own =
        system->side == SIDE_INFLOW ? NULL : find_occupancy(refinement, must_balance, last_pass, &is_balanced);
    if (own && suits_regeneration(refinement, own, is_balanced)) {
        refinement->occupancy = own;
        refinement->is_put_off = work->needs_levels = true;
        refinement->builds = 0;
        return;
    }
    refinement->is_profiled = is_balanced && refinement->saved;
    PreconditionerSetup setup = {system->side,
                                 system->fixed,
                                 own ? own : refinement->x,
                                 LEAST_EXIT_SHARE,
                                 .profile = refinement->is_profiled ? refinement->x : NULL,
                                 .is_balanced = refinement->is_profiled};
    if (refinement->is_profiled)
        preconditioner_flatten(work, refinement->x, system->fixed);
    if (!own || refinement->is_profiled)
        shape(refinement, setup, last_pass);
    system->direction = direction_of_flow(work, system->side, setup.occupancy, system->fixed);
    system->preconditioner = preconditioner_create(work, setup);
    WORK_FREE(work, own);
    work->needs_levels = true;
    refinement->explodes = system->preconditioner && preconditioner_explodes(system->preconditioner);
    if (!system->preconditioner)
        drop_levels(refinement);
    else if (refinement->explodes && system->side == SIDE_OUTFLOW && !must_balance)
        build_levels(refinement, true, last_pass);
}

uint64_t adaptation_delay_end(const Workspace *work) {
    return work_passes(work) + (work->needs_levels ? SWEEP_PASSES : DELAYED_PASSES);
}

static uint64_t delay_left(const Refinement *refinement) {
    return work_passes_until(refinement->system.work, refinement->delay_end);
}

/* No trial may take most of the passes left. */
static bool has_room_for_trial(const Refinement *refinement, uint64_t last_pass) {
    const Workspace *work = refinement->system.work;
    return work_passes_until(work, last_pass) > TRIAL_PASSES && preconditioner_has_room(work, 0);
}

uint64_t adaptation_last_warming(const Refinement *refinement, uint64_t last_pass) {
    bool may_try = refinement->system.side == SIDE_OUTFLOW && refinement->builds == 0 && !refinement->warm &&
                   has_room_for_trial(refinement, last_pass - delay_left(refinement));
    return may_try ? refinement->delay_end : last_pass;
}

static bool start_trial(Refinement *refinement, const Vector *subject, uint64_t last_pass) {
    bool may_start =
        delay_left(refinement) <= SWEEP_PASSES && subject == refinement->x && has_room_for_trial(refinement, last_pass);
    refinement->is_delayed = true;
    refinement->saved = may_start ? work_copy(refinement->system.work, refinement->x) : NULL;
    refinement->trial_misfit = INFINITY;
    return may_start;
}

static void take_levels(Refinement *refinement, const Vector *subject, uint64_t last_pass) {
    uint64_t passes_left = work_passes_until(refinement->system.work, last_pass);
    if ((!refinement->warm || is_steep(refinement)) && !start_trial(refinement, subject, last_pass))
        return;
    refinement->is_waiting = passes_left < 2 * (uint64_t)LEVEL_PASSES;
    if (refinement->is_waiting || (!refinement->saved && take_spare_levels(refinement)))
        return;
    refinement->builds = 1;
    build_levels(refinement, refinement->saved != NULL, last_pass);
}

/* Where sweeps have used all their passes, the levels take over. On SIDE_INFLOW they take their shape from x, and are
 * built again while they gain little. After too many setbacks they give way to the sweeps, and sooner for a steep x,
 * since the Krylov method's own norm does not show what they do to small entries. */
void adaptation_judge(Refinement *refinement, const Vector *subject, bool was_cut_short, double gain,
                      uint64_t last_pass) {
    System *system = &refinement->system;
    bool inflow = system->side == SIDE_INFLOW;
    refinement->is_waiting = false;
    if (refinement->builds == 0 && was_cut_short)
        take_levels(refinement, subject, last_pass);
    else if (!system->preconditioner || refinement->saved)
        return;
    else if (gain > TRIAL_GAIN && !refinement->is_profiled && is_steep(refinement))
        note_setback(refinement, MOST_STEEP_BUILDS);
    else if ((was_cut_short || refinement->explodes) && gain >= (inflow ? FAIR_GAIN : 1) &&
             note_setback(refinement, MOST_BUILDS) && inflow)
        build_levels(refinement, false, last_pass);
}

/* The first correction may swamp some entries, but each later one must drain much of that. */
bool adaptation_takes_back(Refinement *refinement, double misfit) {
    Workspace *work = refinement->system.work;
    if (!refinement->saved)
        return false;
    bool is_over = !refinement->system.preconditioner || misfit < 1;
    bool has_failed = !is_over && !(misfit < TRIAL_GAIN * refinement->trial_misfit);
    refinement->trial_misfit = misfit;
    if (has_failed) {
        WORK_SET(work, refinement->x, {1, refinement->saved});
        drop_levels(refinement);
    }
    refinement->warm |= refinement->system.preconditioner && is_over;
    if (is_over || has_failed) {
        WORK_FREE(work, refinement->saved);
        refinement->saved = NULL;
    }
    return has_failed;
}

uint64_t adaptation_passes(const Refinement *refinement) {
    if (refinement->builds == 0)
        return refinement->is_delayed ? GREATER(delay_left(refinement), SWEEP_PASSES) : SWEEP_PASSES;
    return refinement->system.preconditioner ? LEVEL_PASSES : UINT64_MAX;
}
