/* The inside of a space, for those who build one or put it in a file. */
#ifndef STEADY_SPACE_STORE_H
#define STEADY_SPACE_STORE_H

#include "common/space/packing.h"
#include "common/space/sorted_list.h"
#include "common/space/space.h"

/* A run is a longest range of states with one mark that is not 0. These are the words of its record. */
enum { RUN_END, RUN_FIRST, RUN_VALUE, RUN_WORDS };

/* In a diagram space, a mark with more runs than this is kept as a diagram. */
enum { MOST_PLAIN_RUNS = 1024 };

typedef struct {
    SortedList runs;
    uint64_t open_run[RUN_WORDS]; /* while the runs are being added */
    /* Where not NULL it replaces the runs: the marked states, with one more level that holds the mark. */
    Mdd *mdd;
    MddNode root;
    int32_t *only_values; /* for each node, the mark of all its states, or 0 where they differ; made on first use */
} MarkStore;

typedef struct {
    const MddEdge *edge, *end;
} EdgeCursor;

struct SpaceStore {
    MarkStore marks[MARK_COUNT];
    Packing packing; /* SPACE_TABLE only, as are the next two */
    SortedList table;
    uint64_t *key;
    EdgeCursor *path; /* for space_states */
    bool (*read_table)(void *tables, uint32_t table, StateIndex first, size_t count, double *out, Error *error);
    void *tables;
    char *directory;                            /* for scratch files */
    PagedArray inner_numbers, declared_numbers; /* of each state in the other numbering; made on first use */
};

/* Starts a zeroed space with no states and no marks. Borrows the directory, which may be NULL if nothing is added. */
void space_init(Space *space, Model *model, SpaceKind kind, const char *scratch_directory);
/* Sets states_hash, which is the same for a diagram and a table. */
bool space_hash_states(Space *space, Error *error);

/* Ranges come in rising order; a value of 0 is ignored. Close the mark after the last. */
void mark_add(MarkStore *mark, StateIndex first, StateIndex count, double value);
void mark_close(MarkStore *mark);
/* Keeps the runs and frees the diagram, or the reverse. */
void mark_drop_diagram(MarkStore *mark);
void mark_drop_runs(MarkStore *mark);

/* Returns false to stop. */
typedef bool RunVisitor(void *context, StateIndex first, StateIndex count, double value);
/* Gives the marked states from `first` up to `end` as rising ranges, which may touch. */
bool space_visit_marks(Space *space, Mark mark, StateIndex first, StateIndex end, RunVisitor *visit, void *context,
                       Error *error);

#endif
