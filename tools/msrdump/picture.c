#include "tools/msrdump/views.h"

#include <string.h>

#include "common/base/text.h"

enum {
    SIDE = 720, /* of the matrix, in pixels; so are the margins */
    LEFT = 130,
    TOP = 100,
    RIGHT = 20,
    BOTTOM = 50,
    MOST_CELLS = 360,
    MOST_RULED_BLOCKS = 90,
    MOST_DRAWN_ENTRIES = 100000000 /* finding more would take too long */
};
enum { IN_BLOCK = 1, HAS_ENTRY = 2 };

#define BLOCK_COLOUR "#9ec5e8"
#define ENTRY_COLOUR "#12345b"

/* Rows are sources, and columns targets. */
typedef struct {
    const Blocks *blocks;
    StateIndex state_count;
    size_t size;
    unsigned char *cells;
} Raster;

static size_t cell_of(const Raster *grid, StateIndex state) {
    size_t cell = (size_t)(((double)state + 0.5) * (double)grid->size / (double)grid->state_count);
    return LESSER(cell, grid->size - 1);
}

static void mark_block(Raster *grid, BlockIndex source, BlockIndex target) {
    const StateIndex *starts = grid->blocks->starts;
    size_t left = cell_of(grid, starts[target]), right = cell_of(grid, starts[target + 1] - 1);
    for (size_t row = cell_of(grid, starts[source]); row <= cell_of(grid, starts[source + 1] - 1); row++)
        memset(grid->cells + row * grid->size + left, IN_BLOCK, right - left + 1);
}

static bool mark_blocks(Raster *grid, MsrFile *matrix, uint64_t *marked, Error *error) {
    BlockGraph graph = {0};
    bool ok = msr_read_graph(matrix, &graph, error);
    for (BlockIndex target = 0; ok && target < grid->blocks->count; target++) {
        mark_block(grid, target, target);
        bool omits = block_graph_omits(&graph, target);
        uint64_t count = omits ? grid->blocks->count : graph.firsts[target + 1] - graph.firsts[target];
        for (uint64_t i = 0; i < count; i++)
            mark_block(grid, omits ? (BlockIndex)i : graph.sources[graph.firsts[target] + i], target);
        *marked += !omits + count;
    }
    block_graph_free(&graph);
    return ok;
}

static bool mark_entries(Raster *grid, MsrFile *matrix, Error *error) {
    for (BlockIndex target = 0; target < grid->blocks->count; target++) {
        BlockRows rows;
        if (!msr_read_rows(matrix, target, &rows, error))
            return false;
        for (uint32_t row = 0; row < block_size(grid->blocks, target); row++) {
            size_t column = cell_of(grid, grid->blocks->starts[target] + row);
            for (uint64_t i = rows.row_starts[row]; i < rows.row_starts[row + 1]; i++)
                grid->cells[cell_of(grid, rows.sources[i]) * grid->size + column] |= HAS_ENTRY;
        }
    }
    return true;
}

static void put_cells(FILE *out, const Raster *grid, unsigned mark, const char *colour) {
    fprintf(out, "<path shape-rendering=\"crispEdges\" transform=\"scale(%.9g)\" fill=\"%s\" d=\"",
            SIDE / (double)grid->size, colour);
    for (size_t row = 0; row < grid->size; row++) {
        const unsigned char *cells = grid->cells + row * grid->size;
        for (size_t start = 0, end = 0; start < grid->size; start = ++end) {
            while (end < grid->size && (cells[end] & mark))
                end++;
            if (end > start)
                fprintf(out, "M%zu %zuh%zuv1h-%zuz", start, row, end - start, end - start);
        }
        fputc('\n', out);
    }
    fputs("\"/>\n", out);
}

static void put_rules(FILE *out, const Raster *grid) {
    fputs("<path stroke=\"#d0d0d0\" d=\"", out);
    for (BlockIndex block = 1; block < grid->blocks->count; block++) {
        double at = SIDE * (double)grid->blocks->starts[block] / (double)grid->state_count;
        fprintf(out, "M%.1f 0v%dM0 %.1fh%d\n", at, SIDE, at, SIDE);
    }
    fputs("\"/>\n", out);
}

static void put_label(FILE *out, int x, int y, const char *anchor, const char *text) {
    fprintf(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, text);
}

static void put_axes(FILE *out, const Raster *grid) {
    ShortText last = text_count(grid->state_count - 1);
    put_label(out, 0, -8, "start", "0");
    put_label(out, SIDE / 2, -8, "middle", "target state");
    put_label(out, SIDE, -8, "end", last.text);
    put_label(out, -8, 12, "end", "0");
    put_label(out, -8, SIDE / 2, "end", "source state");
    put_label(out, -8, SIDE, "end", last.text);
}

static void put_key(FILE *out, int left, const char *colour, const char *meaning) {
    fprintf(out, "<rect x=\"%d\" y=\"%d\" width=\"14\" height=\"14\" fill=\"%s\"/><text x=\"%d\" y=\"%d\">%s</text>\n",
            left, SIDE + 16, colour, left + 20, SIDE + 28, meaning);
}

/* Anything but plain ASCII is replaced, since a file's name need not be valid in XML. */
static void put_title(FILE *out, const char *path) {
    fputs("<text y=\"-66\" font-size=\"20\" font-weight=\"bold\">", out);
    for (const char *at = basename(path); *at; at++)
        if (strchr("<>&", *at))
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at >= ' ' && *at <= '~' ? *at : '?', out);
    fputs("</text>\n", out);
}

static void put_picture(FILE *out, const Raster *grid, const MsrFile *matrix, uint64_t marked, bool has_entries) {
    int width = LEFT + SIDE + RIGHT, height = TOP + SIDE + BOTTOM;
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" "
            "font-family=\"sans-serif\" font-size=\"14\" stroke=\"none\">\n<rect width=\"%d\" height=\"%d\" "
            "fill=\"white\"/>\n"
            "<g transform=\"translate(%d %d)\">\n",
            width, height, width, height, width, height, LEFT, TOP);
    put_title(out, matrix->file.path);
    fprintf(out, "<text y=\"-42\">%s states, %s entries; %s of %s by %s blocks in use</text>\n",
            text_count(grid->state_count).text, text_count(matrix->summary.entry_count).text, text_count(marked).text,
            text_count(grid->blocks->count).text, text_count(grid->blocks->count).text);
    put_cells(out, grid, IN_BLOCK, has_entries ? BLOCK_COLOUR : ENTRY_COLOUR);
    if (grid->blocks->count <= MOST_RULED_BLOCKS)
        put_rules(out, grid);
    put_cells(out, grid, HAS_ENTRY, ENTRY_COLOUR);
    fprintf(out, "<rect width=\"%d\" height=\"%d\" fill=\"none\" stroke=\"#555\"/>\n", SIDE, SIDE);
    put_axes(out, grid);
    put_key(out, 0, has_entries ? BLOCK_COLOUR : ENTRY_COLOUR, "blocks in use");
    if (has_entries)
        put_key(out, SIDE / 4, ENTRY_COLOUR, "transitions, without self-loops");
    fputs("</g>\n</svg>\n", out);
}

bool picture_print(FILE *out, MsrFile *matrix, Error *error) {
    const Blocks *blocks = &matrix->plan.blocks;
    StateIndex state_count = blocks->starts[blocks->count];
    size_t size = LESSER(state_count, MOST_CELLS);
    Raster grid = {blocks, state_count, size, memory_alloc(size, size)};
    bool has_entries = matrix->summary.entry_count <= MOST_DRAWN_ENTRIES;
    uint64_t marked = 0;
    bool ok = mark_blocks(&grid, matrix, &marked, error) && (!has_entries || mark_entries(&grid, matrix, error));
    if (ok)
        put_picture(out, &grid, matrix, marked, has_entries);
    memory_free(grid.cells);
    return ok;
}
