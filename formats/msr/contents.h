/* The sections of a .msr file, and what a reader keeps of them. Private to this folder. */
#ifndef STEADY_MSR_CONTENTS_H
#define STEADY_MSR_CONTENTS_H

#include "formats/msr/msr_file.h"
#include "formats/msr/rows.h"

#define SUMMARY_TAG "SUMM"
#define LEAVES_TAG "LEAF"
#define PROFILES_TAG "PROF"
#define PANEL_TAG "PANL"
#define OVERFLOW_TAG "OVER"
#define OVERFLOW_INDEX_TAG "OVIX"

/* Leaves or profiles, end to end. */
typedef struct {
    Bytes bytes;
    ARRAY(uint64_t) offsets;
} PartStore;

typedef struct {
    uint32_t target_count, source_count;
} LeafShape;

struct MsrContents {
    BlockIndex *panel_firsts; /* and then the number of blocks */
    const Section **panel_sections;
    ARRAY(BlockIndex) overflow_blocks; /* of each piece */
    const Section **overflow_sections;
    Bytes overflow;
    /* What a panel is checked against; these outlast msr_forget. */
    BlockGraph graph;
    LeafShape *leaf_shapes;
    uint32_t *profile_lengths;

    bool parts_loaded;
    PartStore leaves, profiles;
    Bytes panel;
    uint64_t panel_number; /* of the one above, where that is not empty */
    Rows rows;
};

/* Loads the graph, the leaves and the profiles, unless they are there. */
bool msr_load_parts(MsrFile *msr, Error *error);
bool msr_open_overflow(MsrFile *msr, Error *error);
/* The rows of the block's record alone. */
bool msr_read_record_rows(MsrFile *msr, BlockIndex target, BlockRows *rows, Error *error);
/* One piece, checked, which is valid until the next. Needs msr_load_parts to have been called once. */
bool msr_read_overflow(MsrFile *msr, size_t piece, const OverflowEntry **entries, size_t *count, Error *error);
bool msr_is_source(const MsrFile *msr, BlockIndex target, BlockIndex source);
/* Checks all that the kernels rely on. Needs msr_load_parts to have been called once. */
bool msr_check_panel(const MsrFile *msr, uint64_t panel, const void *bytes, size_t size, Error *error);

#endif
