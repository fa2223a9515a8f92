/* A decision diagram as bytes: its nodes, children first. */
#include "formats/space/layout.h"

enum { EDGE_BYTES = 12 };

typedef struct {
    Bytes *bytes;
    const Mdd *mdd;
    MddNode *numbers, last_number;
} Encoder;

static void put_node(Encoder *encoder, MddNode node) {
    if (encoder->numbers[node])
        return;
    uint32_t count;
    const MddEdge *edges = mdd_edges(encoder->mdd, node, &count);
    for (uint32_t i = 0; i < count; i++)
        put_node(encoder, edges[i].child);
    bytes_put_u32(encoder->bytes, mdd_level(encoder->mdd, node));
    bytes_put_u32(encoder->bytes, count);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t edge[] = {(uint32_t)edges[i].low, (uint32_t)edges[i].high, encoder->numbers[edges[i].child]};
        bytes_put(encoder->bytes, edge, sizeof edge);
    }
    encoder->numbers[node] = ++encoder->last_number;
}

void diagram_encode(Bytes *bytes, const Mdd *mdd, MddNode root) {
    Encoder encoder = {bytes, mdd, memory_alloc(mdd_node_count(mdd), sizeof(MddNode)), MDD_TERMINAL};
    encoder.numbers[MDD_TERMINAL] = MDD_TERMINAL;
    put_node(&encoder, root);
    memory_free(encoder.numbers);
}

/* Returns false unless the bytes hold a node that is new, and whose children are at the next level. */
static bool take_node(Reader *reader, Mdd *mdd, MddEdgeArray *edges) {
    uint32_t level = reader_u32(reader), count = reader_u32(reader);
    MddNode number = mdd_node_count(mdd);
    if (level >= mdd_level_count(mdd) || count == 0 || count > (size_t)(reader->end - reader->at) / EDGE_BYTES)
        return false;
    ARRAY_RESERVE(*edges, count);
    for (MddEdge *edge = edges->items; edge < edges->items + count; edge++) {
        edge->low = (int32_t)reader_u32(reader);
        edge->high = (int32_t)reader_u32(reader);
        edge->child = reader_u32(reader);
        if (edge->low > edge->high || (edge > edges->items && edge[-1].high >= edge->low) || edge->child == MDD_EMPTY ||
            edge->child >= number ||
            (edge->child == MDD_TERMINAL ? mdd_level_count(mdd) : mdd_level(mdd, edge->child)) != level + 1)
            return false;
    }
    return mdd_node(mdd, level, edges->items, count) == number;
}

MddNode diagram_decode(const Bytes *bytes, Mdd *mdd) {
    Reader reader = reader_over(bytes->items, bytes->count);
    MddEdgeArray edges = {0};
    bool ok = true;
    while (ok && reader.at < reader.end)
        ok = take_node(&reader, mdd, &edges);
    ARRAY_FREE(edges);
    MddNode root = mdd_node_count(mdd) - 1;
    return ok && (root == MDD_TERMINAL ? mdd_level_count(mdd) : mdd_level(mdd, root)) == 0 ? root : MDD_EMPTY;
}
