/* The sections of a .vec file. Private to this folder. */
#ifndef STEADY_VECTOR_LAYOUT_H
#define STEADY_VECTOR_LAYOUT_H

#include "common/io/pages.h"
#include "formats/vector/vector_file.h"

#define HEAD_TAG "HEAD"
#define PAGES_TAG "PAGE"
#define RESULT_TAG "RSLT"
#define ANSWERS_TAG "ANSW"
#define REORDERED_TAG "ORDR"
#define CHECKED_TAG "CHKD"
#define STUCK_TAG "STUK"
#define LONG_RUN_TAG "LONG"
#define FIRST_SOLUTION_TAG "SCND"

struct VectorPages {
    Pages pages;
    ARRAY(uint64_t) regions; /* their offsets */
    PageHeader *held;
    uint64_t held_offset; /* 0 when no page is held */
    bool has_result;
};

void result_encode(Bytes *bytes, const SolveReport *report, const VectorEntry *vectors, size_t count,
                   BlockIndex blocks);
void result_decode(Reader *reader, VectorFile *file);

/* Reads a page into file->pages->held, unverified. */
bool vector_fetch_page(VectorFile *file, uint32_t region, PageIndex page, Error *error);

#endif
