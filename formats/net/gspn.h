/* A generalised stochastic Petri net, as either reader describes it, and its translation into a model. Texts are
 * borrowed from the document. */
#ifndef STEADY_NET_GSPN_H
#define STEADY_NET_GSPN_H

#include "formats/net/xml.h"

typedef enum { NODE_PLACE, NODE_TRANSITION, NODE_PARAMETER } NodeKind;

typedef struct {
    NodeKind kind;
    uint32_t index;
} NetNode;

typedef struct {
    Datum name, definition; /* a template may have no definition */
    ValueType type;
    bool is_template, resolving;
    ExprId value;
} NetParameter;

typedef struct {
    Datum marking, capacity;
} NetPlace;

typedef enum { ARC_INPUT, ARC_OUTPUT, ARC_INHIBITOR } ArcKind;

typedef struct {
    ArcKind kind;
    uint32_t place;
    ExprId weight;
} NetArc;

typedef struct {
    size_t offset;
    char *name; /* owned */
    bool immediate;
    int32_t priority;
    ExprId rate, guard;
    ExprId servers; /* EXPR_NONE for infinitely many */
    ARRAY(NetArc) arcs;
} NetTransition;

typedef enum { DIALECT_GREATSPN, DIALECT_PIPE, DIALECT_PIPE5 } Dialect;

/* Start with the first four members. */
typedef struct {
    Model *model;
    const Source *source;
    Error *error;
    Dialect dialect;
    Interner ids; /* numbers `nodes` */
    ARRAY(NetNode) nodes;
    ARRAY(NetPlace) places;
    ARRAY(NetTransition) transitions;
    ARRAY(NetParameter) parameters;
    Interner place_names, transition_names; /* as the model has them, in order */
    Interner loose_names;                   /* places' names without case and spaces, numbering `loose_places` */
    ARRAY(uint32_t) loose_places;
    unsigned depth; /* of the expression being read */
    unsigned warnings;
} Net;

void net_free(Net *net);
#define net_fail(net, offset, ...) source_error((net)->source, offset, (net)->error, __VA_ARGS__)
void net_warn(Net *net, size_t offset, const char *format, ...) PRINTF_LIKE(3, 4); /* only the first few are shown */

/* Arcs refer to a node by its id. Its name, which may be absent, is what the user sees. */
bool net_add_id(Net *net, Datum id, NetNode node);
bool net_add_place(Net *net, Datum id, Datum name, Datum marking, Datum capacity);
bool net_add_transition(Net *net, Datum id, Datum name);
bool net_add_parameter(Net *net, Datum id, NetParameter parameter);
const NetNode *net_find(const Net *net, const char *id, size_t size);     /* or NULL */
uint32_t net_find_loosely(const Net *net, const char *name, size_t size); /* a place, or INTERNER_ABSENT */
/* The ends tell an input arc from an output arc; `kind` is set to what it is. */
bool net_add_arc(Net *net, Datum source, Datum target, bool inhibits, ExprId weight, ArcKind *kind);

/* An empty datum gives `absent`. Call once all nodes are in. */
bool net_expression(Net *net, Datum datum, ValueType type, ExprId absent, ExprId *value);
bool net_whole_number(Net *net, Datum datum, int32_t least, int32_t *value); /* an empty one leaves `value` */
bool net_parameter_value(Net *net, uint32_t parameter, ExprId *value);
/* A performance index, over P{...}, E{...} and X{...}. Call after net_build. */
bool net_measure(Net *net, Datum datum, ExprId *value);

/* A better position for each place, for memory_free; NULL where the file's order is about as good. Each transition's
 * arcs must be sorted by place. */
uint32_t *net_choose_order(const Net *net);
/* Gives each place the number positions[place], in all that the net holds. */
void net_renumber_places(Net *net, const uint32_t *positions);

/* Makes the model's constants, initial state and events; event i is transition i. */
bool net_build(Net *net);
void net_add_basic_measures(Net *net);

#endif
