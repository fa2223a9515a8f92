/* Hash-consed expressions over a model's variables: equal expressions have equal ids, and constants are folded as
 * they are built. Every value is held as a double: ints (32 bits) exactly, Booleans as 0 and 1.
 *
 * A fault (overflow, say) is a value too. It spreads through every operator that needs its operand, so it is reported
 * only where a reachable state really evaluates it. A pool is not thread-safe. */
#ifndef STEADY_EXPR_EXPR_H
#define STEADY_EXPR_EXPR_H

#include "common/base/hash.h"
#include "common/base/memory.h"

typedef uint32_t ExprId; /* operands have lower ids than what is built from them */
typedef struct ExprPool ExprPool;

typedef ARRAY(ExprId) ExprList;

/* Every pool starts with these. */
enum { EXPR_NONE, EXPR_FALSE, EXPR_TRUE, EXPR_ZERO, EXPR_ONE };

/* No expression is deeper, so a walker may recurse. Long sums and the like belong in expr_join. */
enum { EXPR_MAX_DEPTH = 10000 };

typedef enum { TYPE_BOOL, TYPE_INT, TYPE_REAL } ValueType;

typedef enum {
    FAULT_NONE,
    FAULT_OVERFLOW,
    FAULT_NOT_AN_INTEGER, /* rounding NaN or infinity */
    FAULT_DIVISION_BY_ZERO,
    FAULT_BAD_MODULUS,
    FAULT_NEGATIVE_EXPONENT,
    FAULT_TOO_DEEP, /* what building an expression deeper than EXPR_MAX_DEPTH gives */
    FAULT_REDUCED   /* what is left of a variable that a reduction has taken away */
} Fault;

/* The numbers are stored in files: add at the end. */
typedef enum {
    OP_CONSTANT, /* `value`; `index` is 0 unless that is only the rounding of a number as written */
    OP_FAULT,    /* `index` is a Fault */
    OP_VARIABLE, /* `index` */
    /* Known only for a whole state, through Environment.lookup: */
    OP_INITIAL,
    OP_DEADLOCK,
    OP_TABLE,     /* table `index` of a bare matrix, at this state's index */
    OP_NATIVE,    /* function `index` of the model's compiled code */
    OP_VANISHING, /* the sum, over the vanishing states v that this state leads to, of (rate of visits to v) * a(v) */
    OP_QUERY,     /* the value of query `index` */
    /* One operand: */
    OP_NOT,
    OP_NEGATE,
    OP_FLOOR,
    OP_CEIL,
    OP_ROUND, /* ties go up */
    OP_TRUNCATE,
    OP_TO_REAL,
    OP_ABS,
    OP_SQRT,
    OP_EXP,
    OP_LN,
    OP_SIN,
    OP_COS,
    OP_TAN,
    OP_ASIN,
    OP_ACOS,
    OP_ATAN,
    /* Two operands. The result is an int where all operands are, except for OP_DIVIDE and OP_LOG. */
    OP_AND, /* in these two, an operand that decides the result hides a fault in the other */
    OP_OR,
    OP_EQUAL,
    OP_NOT_EQUAL,
    OP_LESS,
    OP_LESS_EQUAL,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_QUOTIENT,  /* C's / on ints */
    OP_REMAINDER, /* C's % */
    OP_MODULO,    /* in 0 to b - 1 */
    OP_POWER,
    OP_LOG, /* of a, to base b */
    OP_MIN,
    OP_MAX,
    /* Three operands: */
    OP_IF, /* a ? b : c */
    OP_COUNT
} Operator;

#define NO_VARIABLE UINT32_MAX

typedef struct {
    Operator op;
    ValueType type;
    ExprId a, b, c; /* EXPR_NONE where unused */
    uint32_t index;
    double value;
    uint32_t first_variable, last_variable; /* the lowest and highest that it reads; NO_VARIABLE and 0 if none */
    uint32_t depth;
    uint32_t size;     /* of the tree with nothing shared, up to UINT32_MAX */
    bool needs_lookup; /* it holds an operator that goes through Environment.lookup */
} ExprNode;

ExprPool *expr_pool_create(void);
void expr_pool_free(ExprPool *pool); /* accepts NULL */
uint32_t expr_count(const ExprPool *pool);
const ExprNode *expr_node(const ExprPool *pool, ExprId id); /* valid until the next expression is built */

ExprId expr_constant(ExprPool *pool, ValueType type, double value);
/* The number at the start of the text, which strtod accepts, as a real constant. */
ExprId expr_literal(ExprPool *pool, const char *text);
#define DIGITS_OF_E "2.718281828459045235360287471352662497757247"
#define DIGITS_OF_PI "3.141592653589793238462643383279502884197169"
ExprId expr_variable(ExprPool *pool, ValueType type, uint32_t variable);
/* An operator from OP_FAULT to OP_QUERY; only OP_VANISHING has an operand. */
ExprId expr_atom(ExprPool *pool, Operator op, ValueType type, uint32_t index, ExprId operand);
/* The caller has checked the operands' types. In arithmetic a Boolean counts as an int. */
ExprId expr_unary(ExprPool *pool, Operator op, ExprId a);
ExprId expr_binary(ExprPool *pool, Operator op, ExprId a, ExprId b);
ExprId expr_if(ExprPool *pool, ExprId condition, ExprId then, ExprId otherwise);
/* Joins the items with an associative operator into a shallow tree, perhaps in another order where it is
 * OP_ADD or OP_OR; `empty` where there are none. */
ExprId expr_join(ExprPool *pool, Operator op, const ExprId *items, size_t count, ExprId empty);
/* The same, and frees the list. */
ExprId expr_join_list(ExprPool *pool, Operator op, ExprList *list, ExprId empty);
/* The same value as a wider type, or as a Boolean that says whether it is not 0. */
ExprId expr_convert(ExprPool *pool, ExprId id, ValueType type);
/* What `shape` (its op, type, index and value) gives with these operands; EXPR_NONE for those it does not take. */
ExprId expr_rebuild(ExprPool *pool, const ExprNode *shape, ExprId a, ExprId b, ExprId c);

unsigned operator_arity(Operator op);
bool expr_is_constant(const ExprPool *pool, ExprId id, double *value); /* `value` may be NULL */

/* Adds the variables that it reads to a rising list with room for `most`. False where they are more, or where the
 * search has used up `*effort`, which counts nodes of the tree. */
bool expr_list_variables(const ExprPool *pool, ExprId id, uint32_t *list, uint32_t *count, uint32_t most,
                         uint32_t *effort);

/* The operand of OP_VANISHING speaks of other states, so these two leave it alone.
 * Partial evaluation: what is left once the variable has this value. Memoised, and at once where it is not read. */
ExprId expr_substitute(ExprPool *pool, ExprId id, uint32_t variable, int32_t value);
/* Replaces all variables at once by replacements[variable], where that is not EXPR_NONE. */
ExprId expr_replace(ExprPool *pool, ExprId id, const ExprId *replacements);
/* Replaces the atoms for which `replace` does not give EXPR_NONE, in every expression of the pool, and
 * under OP_VANISHING too. Gives what each expression has become, for memory_free. */
typedef ExprId AtomReplacer(ExprPool *pool, const ExprNode *atom, const void *context);
ExprId *expr_replace_atoms(ExprPool *pool, AtomReplacer *replace, const void *context);
/* Copies an expression between pools, so that a tool's residuals can live in a pool that it later frees. */
ExprId expr_import(ExprPool *to, const ExprPool *from, ExprId id);
/* Depends on the expression's structure and values alone, not on its pool or id, nor on how a constant was written. */
Hash expr_hash(ExprPool *pool, ExprId id);

typedef struct Environment {
    const int32_t *variables;
    double (*lookup)(const struct Environment *environment, const ExprNode *node);
    void *context;
} Environment;

/* Changes nothing in the pool, so several threads may evaluate at once. */
Fault expr_evaluate(const ExprPool *pool, ExprId id, const Environment *environment, double *value);
/* One operator from OP_NOT to OP_MAX on plain values. `type` is the result's; a unary operator ignores `b`. */
Fault operator_apply(Operator op, ValueType type, double a, double b, double *value);
const char *fault_text(Fault fault); /* "an integer overflows" */

#endif
