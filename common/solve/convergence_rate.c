/* The observed rate of convergence: the fall of ln(change) for each pass. */
#include "common/solve/stages.h"

static const double NOISE = 1e-13;          /* a smaller change shows no trend */
static const double PASSES_A_WINDOW = 0.05; /* as a share of the patience */
/* The first passes are the fastest, and little is lost by giving up after them. */
static const double FIRST_PATIENCE = 0.6;
enum { FEWEST_CYCLES = 2, FIRST_WINDOW = 6 };

bool rate_is_too_slow(ConvergenceRate *rate, const Monitor *monitor, double change) {
    uint64_t pass = monitor->iterate.facts->passes, now = rate->cycles++;
    /* Once the change is down to rounding, only small entries are left to settle, and the measures show how they do. */
    double least = change > NOISE ? log(change) : log(NOISE) + fmin(log(monitor->distance) - 100, 0);
    if (now > 0)
        least = fmin(least, rate->recent[(now - 1) % RATE_WINDOW].least_change);
    rate->recent[now % RATE_WINDOW].pass = pass;
    rate->recent[now % RATE_WINDOW].least_change = least;
    for (uint64_t back = FEWEST_CYCLES; back <= now && back < RATE_WINDOW; back++) {
        double passes = (double)(pass - rate->recent[(now - back) % RATE_WINDOW].pass);
        if (passes < (rate->is_first_look ? FIRST_WINDOW : fmax(PASSES_A_WINDOW * rate->patience, rate->window)) &&
            back < RATE_WINDOW - 1)
            continue;
        rate->speed = (rate->recent[(now - back) % RATE_WINDOW].least_change - least) / passes;
        double to_go = fmin(log(monitor->distance), fmax(log(100 * change / monitor->settings->epsilon), 10));
        return to_go > rate->speed * rate->patience * (rate->is_first_look ? FIRST_PATIENCE : 1);
    }
    return false;
}
