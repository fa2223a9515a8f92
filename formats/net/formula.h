/* The reader of one expression of a net. After a failure the text is at its end and every value is 0. */
#ifndef STEADY_NET_FORMULA_H
#define STEADY_NET_FORMULA_H

#include "formats/net/gspn.h"

typedef struct {
    Net *net;
    ExprPool *pool;
    Datum datum;
    const char *at;
    const char *condition_mark; /* the '/' of E{value / condition}, which is no division */
    bool truncates;             /* '/' between integers gives an integer */
    bool in_measure, failed;
} Formula;

ExprId formula_fail(Formula *formula, const char *format, ...) PRINTF_LIKE(2, 3);
bool formula_take(Formula *formula, const char *text); /* and the white space after it */
void formula_expect(Formula *formula, const char *text);
ExprId formula_parse(Formula *formula, bool truncates);
/* What starts with a name or '#': tokens, parameters, functions and the terms of a measure. */
ExprId formula_named(Formula *formula);

#endif
