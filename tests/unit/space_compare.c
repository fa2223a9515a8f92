/* space_compare A.space B.space: however each is stored, they must hold the same states, in rising order, with the
 * same marks. Prints how the two are stored. */
#include "common/space/store.h"
#include "formats/space/space_file.h"
#include "tests/unit/seeded.h"

enum { MOST_AT_ONCE = 3000 };

static void compare_states(Space *a, Space *b, StateIndex first, size_t count) {
    size_t width = a->model->variables.count;
    int32_t *left = memory_alloc(count, width * sizeof *left), *right = memory_alloc(count, width * sizeof *right);
    REQUIRE(space_states(a, first, count, left, &case_error) && space_states(b, first, count, right, &case_error));
    REQUIRE(memcmp(left, right, count * width * sizeof *left) == 0);
    for (size_t k = 0; k < count; k += 1 + random_below(20)) {
        StateIndex in_a, in_b;
        int32_t *state = left + k * width;
        REQUIRE(space_index(a, state, &in_a, &case_error) && space_index(b, state, &in_b, &case_error));
        REQUIRE(in_a == first + k && in_b == in_a);
        state[width - 1]++;
        REQUIRE(space_index(a, state, &in_a, &case_error) && space_index(b, state, &in_b, &case_error));
        REQUIRE(in_a == in_b && (in_a == STATE_ABSENT || in_a == first + k + 1));
    }
    memory_free(left);
    memory_free(right);
}

/* Returns how many of the states are marked. */
static StateIndex compare_marks(Space *a, Space *b, Mark mark, StateIndex first, size_t count) {
    static double left[MOST_AT_ONCE], right[MOST_AT_ONCE];
    StateIndex in_a, in_b, marked = 0;
    REQUIRE(space_marks(a, mark, first, count, left, &case_error) &&
            space_marks(b, mark, first, count, right, &case_error));
    REQUIRE(space_next_marked(a, mark, first, &in_a, &case_error) &&
            space_next_marked(b, mark, first, &in_b, &case_error));
    for (size_t k = 0; k < count; k++) {
        REQUIRE(left[k] == right[k] && (marked || (left[k] != 0) == (in_a == first + k)));
        marked += left[k] != 0;
    }
    REQUIRE(in_a == in_b);
    return marked;
}

static void print_storage(const Space *space) {
    printf("%s", space->kind == SPACE_DIAGRAM ? "diagram" : "table");
    for (Mark mark = 0; mark < MARK_COUNT; mark++)
        printf(" %s", space->store->marks[mark].mdd ? "diagram" : "runs");
    putchar('\n');
}

int main(int argc, char **argv) {
    SpaceFile files[2];
    REQUIRE(argc == 3 && space_file_open(&files[0], argv[1], &case_error) &&
            space_file_open(&files[1], argv[2], &case_error));
    Space *a = &files[0].space, *b = &files[1].space;
    REQUIRE(a->state_count == b->state_count && a->transition_count == b->transition_count &&
            hash_equal(a->states_hash, b->states_hash));
    StateIndex marked[MARK_COUNT] = {0};
    for (StateIndex first = 0, count; first < a->state_count; first += count) {
        count = 1 + random_below(LESSER(a->state_count - first, MOST_AT_ONCE));
        compare_states(a, b, first, count);
        for (Mark mark = 0; mark < MARK_COUNT; mark++)
            marked[mark] += compare_marks(a, b, mark, first, count);
    }
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const Space *space = &files[i].space;
        REQUIRE(marked[MARK_INITIAL] == space->initial_count && marked[MARK_DEADLOCK] == space->deadlock_count &&
                marked[MARK_CLASS] == space->state_count - space->transient_count);
        print_storage(space);
        space_file_close(&files[i]);
    }
    return 0;
}
