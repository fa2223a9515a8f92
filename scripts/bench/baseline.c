/* baseline X.msr SWEEPS: the mean seconds of a sweep of plain CSR Gauss-Seidel, against which the benchmarks measure.
 * It has 32-bit indices and double values, is built with -O3 -march=native, and does the work of a real solver: it
 * also finds the largest relative change. Loading the matrix is not timed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/machine.h"
#include "formats/msr/msr_file.h"

/* Row j holds the rates into state j. */
typedef struct {
    uint32_t state_count;
    uint32_t *row_starts, *sources;
    double *rates, *inverse_exit_rates;
} Csr;

static bool load(Csr *csr, MsrFile *msr, Error *error) {
    const Blocks *blocks = &msr->plan.blocks;
    uint64_t state_count = blocks->starts[blocks->count], entry_count = msr->summary.entry_count;
    if (entry_count > UINT32_MAX || state_count >= UINT32_MAX)
        return error_set(error, STATUS_BAD_INPUT, "the matrix is too large for 32-bit indices");
    *csr =
        (Csr){(uint32_t)state_count, calloc(state_count + 1, sizeof(uint32_t)), calloc(entry_count, sizeof(uint32_t)),
              calloc(entry_count, sizeof(double)), calloc(state_count, sizeof(double))};
    if (!csr->row_starts || !csr->sources || !csr->rates || !csr->inverse_exit_rates)
        return error_set(error, STATUS_NO_RESOURCE, "out of memory");
    uint32_t entry = 0, state = 0;
    for (BlockIndex block = 0; block < blocks->count; block++) {
        BlockRows rows;
        if (!msr_read_rows(msr, block, &rows, error))
            return false;
        for (uint32_t k = 0; k < block_size(blocks, block); k++) {
            for (uint64_t i = rows.row_starts[k]; i < rows.row_starts[k + 1]; i++, entry++) {
                csr->sources[entry] = (uint32_t)rows.sources[i];
                csr->rates[entry] = rows.rates[i];
            }
            csr->inverse_exit_rates[state] = 1 / rows.exit_rates[k];
            csr->row_starts[++state] = entry;
        }
    }
    return true;
}

static double sweep(const Csr *csr, double *x) {
    double largest_change = 0;
    for (uint32_t j = 0; j < csr->state_count; j++) {
        double inflow = 0;
        for (uint32_t i = csr->row_starts[j]; i < csr->row_starts[j + 1]; i++)
            inflow += x[csr->sources[i]] * csr->rates[i];
        double value = inflow * csr->inverse_exit_rates[j], change = fabs(value - x[j]);
        if (change > largest_change * value)
            largest_change = change / value;
        x[j] = value;
    }
    return largest_change;
}

static bool time_sweeps(const Csr *csr, long count, Error *error) {
    double *x = malloc(csr->state_count * sizeof *x);
    if (!x)
        return error_set(error, STATUS_NO_RESOURCE, "out of memory");
    for (uint32_t j = 0; j < csr->state_count; j++)
        x[j] = 1.0 / csr->state_count;
    double change = sweep(csr, x);
    double start = machine_seconds();
    for (long i = 0; i < count; i++)
        change = sweep(csr, x);
    double middle = machine_seconds();
    for (long i = 0; i < count; i++) {
        for (uint32_t j = 0; j < csr->state_count; j++)
            x[j] *= 1 + change;
        __asm__ volatile("" : : "r"(x) : "memory"); /* so that the passes are neither merged nor dropped */
    }
    printf("{\"sweep_seconds\": %g, \"pass_seconds\": %g, \"change\": %g}\n", (middle - start) / (double)count,
           (machine_seconds() - middle) / (double)count, change);
    free(x);
    return true;
}

int main(int argc, char **argv) {
    MsrFile msr = {0};
    Csr csr = {0};
    Error error = {0};
    long sweeps = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    memory_set_budget(UINT64_C(1) << 40);
    bool ok = (sweeps > 0 || error_set(&error, STATUS_BAD_USAGE, "usage: baseline X.msr SWEEPS")) &&
              msr_open(&msr, argv[1], &error) && load(&csr, &msr, &error) && time_sweeps(&csr, sweeps, &error);
    free(csr.row_starts);
    free(csr.sources);
    free(csr.rates);
    free(csr.inverse_exit_rates);
    msr_close(&msr);
    return ok ? STATUS_DONE : error_report(&error);
}
