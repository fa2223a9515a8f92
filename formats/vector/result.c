/* The section that says how a solve went, and what the vectors are. */
#include <stdio.h>
#include <string.h>

#include "formats/vector/layout.h"

#define FIELD(name) offsetof(SolveReport, name)
/* Each is 8 bytes, a count or a real. */
static const size_t report_fields[] = {FIELD(sweeps),
                                       FIELD(matrix_bytes),
                                       FIELD(bytes_read),
                                       FIELD(bytes_written),
                                       FIELD(peak_memory_bytes),
                                       FIELD(budget_bytes),
                                       FIELD(max_sweeps),
                                       FIELD(epsilon),
                                       FIELD(error_estimate),
                                       FIELD(residual),
                                       FIELD(solve_seconds),
                                       FIELD(sweep_seconds),
                                       FIELD(compute_seconds),
                                       FIELD(disk_wait_seconds),
                                       FIELD(rank_wait_seconds),
                                       FIELD(compute_wait_seconds),
                                       FIELD(decompress_seconds)};

void result_encode(Bytes *bytes, const SolveReport *report, const VectorEntry *vectors, size_t count,
                   BlockIndex blocks) {
    bytes_put_u32(bytes, report->converged);
    bytes_put_u32(bytes, report->storage);
    bytes_put_u32(bytes, report->threads);
    bytes_put_u32(bytes, report->ranks);
    for (size_t i = 0; i < COUNT_OF(report_fields); i++)
        bytes_put(bytes, (const char *)report + report_fields[i], sizeof(uint64_t));
    bytes_put_string(bytes, report->method);
    bytes_put_u64(bytes, count);
    for (const VectorEntry *vector = vectors; vector < vectors + count; vector++) {
        bytes_put_string(bytes, vector->name);
        bytes_put_u32(bytes, vector->region);
        bytes_put_real(bytes, vector->scale);
        bytes_put_u8(bytes, vector->errors != NULL);
        bytes_put(bytes, vector->errors, vector->errors ? blocks * sizeof(BlockError) : 0);
    }
}

void result_decode(Reader *reader, VectorFile *file) {
    enum { LEAST_ENTRY_BYTES = 17 };
    SolveReport *report = &file->report;
    report->converged = reader_u32(reader) != 0;
    uint32_t storage = reader_u32(reader);
    report->storage = (Storage)LESSER(storage, STORAGE_COMPLETE);
    report->threads = reader_u32(reader);
    report->ranks = reader_u32(reader);
    for (size_t i = 0; i < COUNT_OF(report_fields); i++)
        memcpy((char *)report + report_fields[i], &(uint64_t){reader_u64(reader)}, sizeof(uint64_t));
    char *method = reader_string(reader);
    snprintf(report->method, sizeof report->method, "%s", method);
    memory_free(method);
    for (size_t count = reader_count(reader, LEAST_ENTRY_BYTES); count > 0 && !reader->failed; count--) {
        VectorEntry vector = {.name = reader_string(reader)};
        vector.region = reader_u32(reader);
        vector.scale = reader_real(reader);
        vector.errors = reader_u8(reader) ? reader_array(reader, file->blocks.count, sizeof(BlockError)) : NULL;
        reader->failed |= vector.region >= file->pages->regions.count;
        ARRAY_PUSH(file->vectors, vector);
    }
}
