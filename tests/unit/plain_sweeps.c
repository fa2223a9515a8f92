/* plain_sweeps FILE.msr forward|backward N FILE.vec...: fails unless each vector is what N sweeps of the textbook's
 * Gauss-Seidel make of the uniform one. It shares no arithmetic with the solver. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/msr/msr_file.h"
#include "formats/vector/vector_file.h"

#define TOLERANCE 1e-12

static bool sweep(MsrFile *msr, bool forward, long double *x, Error *error) {
    const Blocks *blocks = &msr->plan.blocks;
    for (BlockIndex turn = 0; turn < blocks->count; turn++) {
        BlockIndex block = forward ? turn : blocks->count - 1 - turn;
        BlockRows rows;
        if (!msr_read_rows(msr, block, &rows, error))
            return false;
        for (uint32_t size = block_size(blocks, block), step = 0; step < size; step++) {
            uint32_t row = forward ? step : size - 1 - step;
            long double inflow = 0;
            for (uint64_t entry = rows.row_starts[row]; entry < rows.row_starts[row + 1]; entry++)
                inflow += x[rows.sources[entry]] * rows.rates[entry];
            x[blocks->starts[block] + row] = inflow / rows.exit_rates[row];
        }
    }
    return true;
}

static bool compare(const char *path, const long double *x, size_t count, Error *error) {
    VectorFile file = {0};
    double *values = memory_alloc(count, sizeof *values);
    long double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += x[k];
    bool ok = vector_file_open(&file, path, error) && vector_read(&file, 0, 0, count, values, error);
    for (size_t k = 0; ok && k < count; k++)
        ok = fabsl(values[k] * sum / x[k] - 1) <= TOLERANCE ||
             error_set(error, STATUS_BAD_INPUT, "%s: state %zu has %.17g, not %.17Lg", path, k, values[k], x[k] / sum);
    memory_free(values);
    vector_file_close(&file);
    return ok;
}

int main(int argc, char **argv) {
    if (argc < 5)
        return STATUS_BAD_USAGE;
    MsrFile msr = {0};
    Error error = {0};
    bool ok = msr_open(&msr, argv[1], &error);
    size_t count = ok ? msr.plan.blocks.starts[msr.plan.blocks.count] : 0;
    long double *x = memory_alloc(count, sizeof *x);
    for (size_t k = 0; k < count; k++)
        x[k] = 1;
    for (long left = strtol(argv[3], NULL, 10); ok && left > 0; left--)
        ok = sweep(&msr, strcmp(argv[2], "forward") == 0, x, &error);
    for (int i = 4; ok && i < argc; i++)
        ok = compare(argv[i], x, count, &error);
    memory_free(x);
    msr_close(&msr);
    return ok ? STATUS_DONE : error_report(&error);
}
