/* What the reader and the writer of .space files share. steady-space(5) gives the bytes. */
#ifndef STEADY_SPACE_LAYOUT_H
#define STEADY_SPACE_LAYOUT_H

#include "common/space/store.h"
#include "formats/container/bytes.h"

#define HEAD_TAG "SPCE"
#define PACKING_TAG "PACK"

/* The states, and each mark, are either a diagram or a list with its pages. */
typedef struct {
    const char *diagram, *list, *page;
} PartTags;

#define STATE_TAGS ((PartTags){"SDIA", "SLST", "SPAG"})
#define MARK_TAGS(mark)                                                                                                \
    ((PartTags[MARK_COUNT]){{"IDIA", "ILST", "IPAG"}, {"DDIA", "DLST", "DPAG"}, {"CDIA", "CLST", "CPAG"}}[mark])
#define SPACE_TAGS HEAD_TAG PACKING_TAG "SDIASLSTSPAGIDIAILSTIPAGDDIADLSTDPAGCDIACLSTCPAG"

/* The bytes depend on the set alone, not on how its nodes were numbered. */
void diagram_encode(Bytes *bytes, const Mdd *mdd, MddNode root);
/* Into a new, empty diagram. Returns the root, or MDD_EMPTY where the bytes make no sense. */
MddNode diagram_decode(const Bytes *bytes, Mdd *mdd);

#endif
