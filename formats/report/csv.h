/* Fields of a CSV file (RFC 4180, with line feeds). */
#ifndef STEADY_REPORT_CSV_H
#define STEADY_REPORT_CSV_H

#include <stdio.h>

/* Quotes the text where it needs that. One that a spreadsheet would run as a formula gets an apostrophe in front. */
void csv_put_text(FILE *out, const char *text);

#endif
