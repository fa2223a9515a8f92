/* The answer to a question about a chain, and the set of them that a solve leaves beside its vectors. */
#ifndef STEADY_MEASURE_ANSWER_H
#define STEADY_MEASURE_ANSWER_H

#include "common/base/hash.h"
#include "common/base/interner.h"

/* A Boolean has the value 0 or 1, and an error of 0, or of 1 where it cannot be decided. It is never a range: it is
 * true where it holds in all initial states. */
typedef struct {
    double value;  /* may be infinite; unused in a range */
    double error;  /* absolute; infinite where nothing is known; in a range, it holds for both ends */
    bool is_range; /* the value differs between initial states, or a range filter asked for both ends */
    double min, max;
    bool certified;      /* the true value, or all of a range, is proved to lie between these two */
    double lower, upper; /* without a proof, and where lower < upper: an estimate that may be sharper than `error` */
    const char *skipped; /* the reason why there is no value; else NULL */
} Answer;

/* Answers under model_question_hash of their questions. Zeroed, it is empty. */
typedef struct {
    Interner questions;
    ARRAY(Answer) answers; /* in the order of `questions` */
} AnswerSet;

/* Copies the answer, with its reason, in place of any earlier one. */
void answer_set_put(AnswerSet *set, Hash question, Answer answer);
/* NULL where there is none. Valid until the next change. */
const Answer *answer_set_find(const AnswerSet *set, Hash question);
Hash answer_set_question(const AnswerSet *set, size_t position);
void answer_set_free(AnswerSet *set);

#endif
