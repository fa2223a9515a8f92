#include "common/measure/answer.h"

#include <string.h>

void answer_set_put(AnswerSet *set, Hash question, Answer answer) {
    if (answer.skipped)
        answer.skipped = memory_string(answer.skipped);
    bool added = false;
    uint32_t position = interner_add(&set->questions, &question, sizeof question, &added);
    if (added) {
        ARRAY_PUSH(set->answers, answer);
        return;
    }
    memory_free((void *)set->answers.items[position].skipped);
    set->answers.items[position] = answer;
}

const Answer *answer_set_find(const AnswerSet *set, Hash question) {
    uint32_t position = interner_find(&set->questions, &question, sizeof question);
    return position == INTERNER_ABSENT ? NULL : &set->answers.items[position];
}

Hash answer_set_question(const AnswerSet *set, size_t position) {
    Hash question;
    memcpy(&question, interner_key(&set->questions, (uint32_t)position, NULL), sizeof question);
    return question;
}

void answer_set_free(AnswerSet *set) {
    for (size_t i = 0; i < set->answers.count; i++)
        memory_free((void *)set->answers.items[i].skipped);
    ARRAY_FREE(set->answers);
    interner_free(&set->questions);
}
