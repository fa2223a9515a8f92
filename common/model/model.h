/* A model in neutral form. Nothing here says which language it came from. */
#ifndef STEADY_MODEL_MODEL_H
#define STEADY_MODEL_MODEL_H

#include "common/base/interner.h"
#include "common/expr/expr.h"
#include "common/model/property.h"
#include "common/model/reduction.h"

typedef uint64_t StateIndex;

typedef enum { MODEL_EVENTS, MODEL_MATRIX, MODEL_NATIVE } ModelKind;
/* In discrete time, rates are probabilities, and each state's add up to 1, self-loops included. */
typedef enum { TIME_CONTINUOUS, TIME_DISCRETE } TimeKind;

/* A place in the model's source file, for messages; 0 where unknown. */
typedef struct {
    uint32_t line, column;
} Place;

/* Variables are in the order of states: the first is the most significant. */
typedef struct {
    char *name;
    ValueType type;    /* TYPE_BOOL or TYPE_INT */
    int32_t low, high; /* a value outside is a fault; the limits of int32_t where the model gives none */
    int32_t initial;   /* unused where Model.initial is set */
} Variable;

typedef struct {
    uint32_t variable;
    ExprId value; /* reads the old state */
} Update;

/* Possible where its guard holds and its rate is not 0. A negative, infinite or NaN rate there is a fault. */
typedef struct {
    ExprId guard, rate;
    ARRAY(Update) updates; /* by rising variable */
    Place place;
} Choice;

typedef struct {
    ARRAY(Choice) choices;
} Factor;

#define NO_ACTION UINT32_MAX

/* A transition takes one possible choice from each factor: the rates multiply and the updates are made at once. A
 * fault counts only where every factor has a choice whose guard holds. Two picked choices that write one variable are
 * a fault.
 *
 * An event is enabled where every factor has a choice whose guard holds. Where an immediate event is enabled, the
 * state is vanishing, timed events are off, and rates are weights. Of the events left, only those of the highest
 * priority fire. */
typedef struct {
    uint32_t action; /* in Model.actions, or NO_ACTION */
    bool immediate;
    int32_t priority;
    ARRAY(Factor) factors;
} Event;

#define FOR_CHOICES(event, choice)                                                                                     \
    for (size_t factor_ = 0; factor_ < (event)->factors.count; factor_++)                                              \
        for (const Choice *(choice) = (event)->factors.items[factor_].choices.items,                                   \
                          *end_ = (choice) + (event)->factors.items[factor_].choices.count;                            \
             (choice) < end_; (choice)++)

/* Must hold in every reachable state: an invariant, say, or that probabilities add up to 1. */
typedef struct {
    ExprId holds;
    char *message; /* what is wrong where it does not */
    Place place;
} Check;

/* A name that later properties may use. */
typedef enum {
    DEFINITION_PARAMETER, /* a constant set with -c */
    DEFINITION_CONSTANT,
    DEFINITION_FORMULA,
    DEFINITION_LABEL
} DefinitionKind;

typedef struct {
    DefinitionKind kind;
    char *name;
    ExprId value;       /* EXPR_NONE for a constant that was never given one */
    bool of_properties; /* it came with the properties, so the chain does not depend on it */
} Definition;

/* Both parts are functions of the state. Their sum is the reward earned in a unit of time, or in a step. */
typedef struct {
    char *name;   /* may be empty */
    ExprId state; /* for being there */
    ExprId flow;  /* for leaving: the sum over its transitions of rate times reward */
} Reward;

/* A line of a reward structure, kept only so that a message can point to it. */
typedef struct {
    uint32_t reward; /* in Model.rewards */
    ExprId value;
    Place place;
} RewardItem;

/* An option that the model file sets; the command line overrules it. */
typedef struct {
    char *name, *value; /* the option's long name, and its value as one would type it */
} Default;

/* What the functions of this folder keep for themselves. */
typedef struct {
    ARRAY(struct RoundingFacts) rounding;
    Interner action_numbers;
    Interner query_keys;
    ARRAY(uint32_t) query_numbers; /* the query for each key */
    ARRAY(Hash) query_hashes;
    struct EventIndex *event_index;
} ModelPrivate;

/* Owns all that it points to. Zeroed, it is safe to free. */
typedef struct Model {
    ModelKind kind;
    TimeKind time;
    char *source; /* the source file's name, without its directory */
    char *text;   /* its contents, for model_error_at; NULL where they are not kept */
    ExprPool *pool;
    ARRAY(Variable) variables;
    /* The user's states are numbered in the declared order, which may not be ours. */
    ARRAY(uint32_t) declared; /* the variable that was declared in each place; empty where they are in that order */
    uint32_t declared_table;  /* of a bare matrix: the table of each state's number in its file; 0 where that is ours */
    ExprId initial;           /* where set, all states within the variables' ranges that satisfy it are initial */
    ARRAY(char *) actions;
    ARRAY(Event) events;
    ARRAY(Check) checks;
    ARRAY(Definition) definitions;
    ARRAY(Reward) rewards;
    ARRAY(RewardItem) reward_items;
    ARRAY(Query) queries;
    ARRAY(Property) properties;
    ARRAY(Default) defaults;
    StateIndex matrix_states;         /* MODEL_MATRIX only; its entries stay in the file, and events only give flows */
    ARRAY(unsigned char) native_code; /* MODEL_NATIVE only: a shared object, for OP_NATIVE */
    bool lacks_written_values;        /* its file does not say how its constants were written */
    ModelReduction reduction;
    bool borrows_pool;
    ModelPrivate private;
} Model;

static inline uint32_t model_declared_variable(const Model *model, size_t place) {
    return model->declared.count ? model->declared.items[place] : (uint32_t)place;
}

static inline const Variable *model_bounded_variable(const Model *model, const VariableBound *bound) {
    return &model->variables.items[expr_node(model->pool, bound->variable)->index];
}

static inline bool model_is_reordered(const Model *model) {
    return model->declared.count > 0 || model->declared_table != 0;
}

void model_init(Model *model, const char *source_path);
void model_free(Model *model);
/* The copy borrows the pool, until it takes the model's place by model_adopt. */
Model model_copy(const Model *model);
void model_adopt(Model *model, Model *copy);
Event event_copy(Event event);
void event_free(Event *event);
void model_forget(Model *model);           /* call after changing its variables, events or queries in place */
void model_clear_properties(Model *model); /* their queries stay */

uint32_t model_action(Model *model, const char *name);            /* adds it if new */
uint32_t model_find_action(const Model *model, const char *name); /* or NO_ACTION */
void model_add_event(Model *model, Event event);                  /* takes over its arrays; restores lost digits */
void choice_sort_updates(Choice *choice);                         /* by variable */
const char *model_default(const Model *model, const char *name);  /* or NULL */
bool model_has_priorities(const Model *model);                    /* or immediate events */

/* The sum, over the event's firings out of a state, of rate times `reward` (a function of the state fired in).
 * Priorities are respected, and an immediate event counts its firings in the vanishing states that follow. Call
 * once all events are in. */
ExprId model_event_flow(Model *model, uint32_t event, ExprId reward);
/* The same over all events with this action. With EXPR_ONE, its mean is the action's throughput. */
ExprId model_action_flow(Model *model, uint32_t action, ExprId reward);

/* The sum of the flows of all actions, each with its own reward, in one pass. rewards[actions.count] is for the events
 * with no action; EXPR_NONE is no reward. */
ExprId model_total_flow(Model *model, const ExprId *rewards);

void model_free_event_index(Model *model); /* for model_forget */

/* An item with no finite value in this state, of a reward that `expression` uses; or NULL. */
const RewardItem *model_faulty_reward_item(const Model *model, ExprId expression, const Environment *state);

/* Applies expr_replace_atoms to every expression that the model holds. */
void model_replace_atoms(Model *model, AtomReplacer *replace, const void *context);
/* Gives each expression that the model holds its value in the map. */
void model_map_expressions(Model *model, const ExprId *map);
/* Moves each variable to positions[variable], or with NO_VARIABLE drops it and its updates: its name is then a fault.
 */
void model_keep_variables(Model *model, const uint32_t *positions);
/* Moves each variable to positions[variable], and remembers the declared order. */
void model_permute(Model *model, const uint32_t *positions);

/* Covers all that the chain depends on, and no name, place, label, reward or property. */
Hash model_chain_hash(Model *model);

char *model_state_text(const Model *model, const int32_t *values); /* "(n=3, up=true)", for memory_free */
/* Bad input at a place in the model: gives file:line:column, the cause, and the line with a caret. Returns false. */
bool model_error_at(const Model *model, Place place, Error *error, const char *format, ...) PRINTF_LIKE(4, 5);

/* Starts a partial evaluation of the model's expressions. */
struct Residuals model_residuals(const Model *model);

#endif
