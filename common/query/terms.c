#include "common/query/terms.h"

#include <string.h>

/* Above the largest exit rate, so that no chain is periodic. */
#define RATE_MARGIN 1.02

/* A dead state holds -0, so that a step needs no vector beside the terms. */
static double first_term(const StateView *state) {
    return state->b != 0 ? -0.0 : fabs(state->a);
}

static double live_exit_rate(const StateView *state) {
    return signbit(state->x) ? 0 : state->exit_rate;
}

static double rank_if_weighed(const StateView *state) {
    return state->a == 0 ? 0 : (double)(state->index + 1);
}

static double entry_at(const StateView *state) {
    return (double)state->index == state->parameter ? state->a : 0;
}

static double uniformisation_rate(const Terms *terms, double longest_time) {
    Workspace *work = terms->inquiry->work;
    if (terms->inquiry->discrete)
        return 1;
    double rate = engine_facts(work->engine)->largest_exit_rate;
    if (terms->series->dead && !terms->revived)
        rate = work_apply(work, NULL, (Formula){live_exit_rate, .gather = terms->term}).largest;
    return rate > 0 ? RATE_MARGIN * rate : 1 / fmax(longest_time, 1);
}

Terms terms_start(Inquiry *inquiry, const Series *series, double longest_time, Vector *distribution) {
    Workspace *work = inquiry->work;
    Terms terms = {.inquiry = inquiry, .series = series, .next_survey = 8, .surveyed = true, .only = STATE_ABSENT};
    terms.term = work_make(work, (Formula){first_term, .a = series->first, .b = series->dead});
    terms.previous = work_vector(work);
    if (series->revived) {
        terms.revived = work_copy(work, series->first);
        terms.previous_revived = work_vector(work);
    }
    terms.rate = uniformisation_rate(&terms, longest_time);
    Vector *seen = series->revived ? terms.revived : terms.term;
    Totals totals = work_apply(work, NULL, (Formula){rule_itself, .a = seen});
    terms.envelope = (Envelope){
        {0, series->side == SIDE_OUTFLOW ? totals.largest : totals.sum}, {0, INFINITY}, {-INFINITY, INFINITY}};
    if (!distribution)
        return terms;
    Totals ranks = work_apply(work, NULL, (Formula){rank_if_weighed, .a = distribution});
    if (ranks.sum == ranks.largest) {
        terms.only = (StateIndex)ranks.largest - 1;
        terms.mean = work_apply(work, NULL, (Formula){entry_at, .a = seen, .parameter = (double)terms.only}).sum;
    } else {
        terms.distribution = distribution;
        terms.mean = work_dot(work, seen, distribution, NULL);
    }
    return terms;
}

void terms_free(Terms *terms) {
    WORK_FREE(terms->inquiry->work, terms->term, terms->previous, terms->revived, terms->previous_revived);
}

typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t Bits __attribute__((vector_size(32)));
enum { LANES = sizeof(Lanes) / sizeof(double) };

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_THREAD__)
#define WIDEST_REGISTERS __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST_REGISTERS
#endif

/* next = x (1 - E / q) + gathered / q, but -0 where x is. */
WIDEST_REGISTERS static void step_continuous(uint32_t size, const double *x, const double *exit_rates,
                                             const double *gathered, double rate, double *next) {
    double per_rate = 1 / rate;
    uint32_t k = 0;
    for (; k + LANES <= size; k += LANES) {
        Lanes before = *(const Lanes *)(x + k);
        Lanes after = (before * (rate - *(const Lanes *)(exit_rates + k)) + *(const Lanes *)(gathered + k)) * per_rate;
        Bits dead = (Bits)before >> 63;
        *(Lanes *)(next + k) = (Lanes)(((Bits)after & ~dead) | ((Bits)before & dead));
    }
    for (; k < size; k++)
        next[k] = signbit(x[k]) ? x[k] : (x[k] * (rate - exit_rates[k]) + gathered[k]) * per_rate;
}

/* The self-loop is used, and not 1 - E, so that what cannot happen has a probability of exactly 0. */
static void step_discrete(uint32_t size, const double *x, const double *exit_rates, const double *gathered,
                          const double *self_loops, double *next) {
    for (uint32_t k = 0; k < size; k++) {
        double value = gathered[k] + x[k] * (exit_rates[k] == 0 ? 1 : self_loops[k]);
        next[k] = signbit(x[k]) ? -0.0 : value;
    }
}

typedef struct {
    const Terms *terms;
    int sum, distribution, revived; /* places among the operands, or 0 */
    double weight;
} Step;

static void step_block(const Visit *visit, void *context) {
    const Step *step = context;
    const Terms *terms = step->terms;
    const double *gathered = visit_gathered(visit), *exit_rates = visit_exit_rates(visit);
    const double *self_loops = terms->inquiry->discrete ? visit_self_loops(visit) : NULL;
    double *seen = NULL;
    for (int pair = 0; pair <= (step->revived != 0); pair++) {
        const double *x = pair ? visit->values[step->revived + 1] : visit->x;
        seen = visit->values[pair ? step->revived : 0];
        if (self_loops)
            step_discrete(visit->size, x, exit_rates, gathered, self_loops, seen);
        else
            step_continuous(visit->size, x, exit_rates, gathered, terms->rate, seen);
    }
    if (step->sum) {
        double *sum = visit->values[step->sum], weight = step->weight;
        for (uint32_t k = 0; k < visit->size; k++)
            sum[k] += weight * seen[k];
    }
    double mean = terms->only - visit->first < visit->size ? seen[terms->only - visit->first] : 0;
    for (uint32_t k = 0; step->distribution && k < visit->size; k++)
        mean += visit->values[step->distribution][k] * seen[k];
    visit->sums[0] += mean;
}

/* A pass finds maxima alone, so the least of a positive number is found from its reciprocal. */
enum { LARGEST, PER_LEAST, GROWTH, SHRINKAGE, RISE, FALL, SURVEY_MAXIMA };

static void survey_block(const Visit *visit, void *context) {
    (void)context;
    double most[SURVEY_MAXIMA], least = INFINITY, least_ratio = INFINITY, moved = 0;
    memcpy(most, visit->maxima, sizeof most);
    for (uint32_t k = 0; k < visit->size; k++) {
        double now = fabs(visit->values[0][k]), before = fabs(visit->values[1][k]);
        most[LARGEST] = GREATER(most[LARGEST], now);
        least = LESSER(least, now);
        most[RISE] = GREATER(most[RISE], now - before);
        most[FALL] = GREATER(most[FALL], before - now);
        moved += fabs(now - before);
        if (now + before > NEGLIGIBLE * 1e-30) {
            double ratio = now / before;
            most[GROWTH] = GREATER(most[GROWTH], ratio);
            least_ratio = LESSER(least_ratio, ratio);
        }
    }
    most[PER_LEAST] = GREATER(most[PER_LEAST], 1 / least);
    most[SHRINKAGE] = GREATER(most[SHRINKAGE], 1 / least_ratio);
    memcpy(visit->maxima, most, sizeof most);
    visit->sums[0] += moved;
}

/* Values stay within their range, and their changes do not grow in the maximum norm; distributions keep their sum,
 * and their changes do not grow in the L1 norm. A revived state counts as one more state of the chain. */
static void survey(Terms *terms) {
    double most[SURVEY_MAXIMA] = {0}, moved = 0, rounding = terms->inquiry->rounding;
    Vector *pairs[2][2] = {{terms->term, terms->previous}, {terms->revived, terms->previous_revived}};
    for (int pair = 0; pair < 2 && pairs[pair][0]; pair++) {
        double found[SURVEY_MAXIMA];
        work_visit(terms->inquiry->work,
                   (Pass){.visit = survey_block,
                          .operands = {{pairs[pair][0], ACCESS_READ}, {pairs[pair][1], ACCESS_READ}},
                          .sums = &moved,
                          .sum_count = 1,
                          .maxima = found,
                          .maximum_count = SURVEY_MAXIMA});
        for (int i = 0; i < SURVEY_MAXIMA; i++)
            most[i] = fmax(most[i], found[i]);
    }
    Envelope *envelope = &terms->envelope;
    envelope->ratio =
        (Interval){most[SHRINKAGE] > 0 ? (1 - rounding) / most[SHRINKAGE] : 0, most[GROWTH] * (1 + rounding)};
    if (terms->series->side == SIDE_OUTFLOW)
        envelope->entry = (Interval){1 / most[PER_LEAST], most[LARGEST]};
    else
        most[RISE] = most[FALL] = moved / 2;
    double noise = rounding * envelope->entry.high;
    envelope->difference = (Interval){-most[FALL] - noise, most[RISE] + noise};
}

static void exchange(Vector **a, Vector **b) {
    Vector *was_a = *a;
    *a = *b;
    *b = was_a;
}

void terms_advance(Terms *terms, Vector *sum, double weight) {
    exchange(&terms->term, &terms->previous);
    exchange(&terms->revived, &terms->previous_revived);
    Step step = {.terms = terms, .weight = weight};
    Pass pass = {.visit = step_block,
                 .context = &step,
                 .operands = {{terms->term, ACCESS_WRITE}},
                 .sums = &terms->mean,
                 .sum_count = 1};
    int count = 1;
    if (sum && weight > 0)
        pass.operands[step.sum = count++] = (Operand){sum, ACCESS_UPDATE};
    if (terms->distribution)
        pass.operands[step.distribution = count++] = (Operand){terms->distribution, ACCESS_READ};
    if (terms->revived) {
        pass.operands[step.revived = count] = (Operand){terms->revived, ACCESS_WRITE};
        pass.operands[count + 1] = (Operand){terms->previous_revived, ACCESS_READ};
    }
    work_gather(terms->inquiry->work, terms->series->side, terms->previous, pass);
    terms->surveyed = ++terms->step == terms->next_survey;
    if (terms->surveyed) {
        survey(terms);
        terms->next_survey += 24 + terms->step / 8;
    }
}
