/* An XML document as a tree, with places in the source for messages. */
#ifndef STEADY_NET_XML_H
#define STEADY_NET_XML_H

#include "formats/model/language.h"

enum { XML_MOST_DEPTH = 200 };

/* A piece of text and where it stands. `text` is NULL where the document does not have it. */
typedef struct {
    const char *text;
    size_t offset;
} Datum;

typedef struct XmlElement {
    char *name; /* without its namespace prefix */
    size_t offset;
    ARRAY(char *) attributes; /* a name, its value, a name, ... */
    ARRAY(char) text;         /* ends with 0, and has no white space at either end */
    struct XmlElement *parent, *first_child, *last_child, *next;
} XmlElement;

/* Leaves out the elements that hold only layout. Returns the root, or NULL on error. */
XmlElement *xml_parse(const Source *source, Error *error);
void xml_free(XmlElement *root); /* accepts NULL */

/* These accept a NULL element. */
static inline const XmlElement *xml_first(const XmlElement *element) {
    return element ? element->first_child : NULL;
}
bool xml_is(const XmlElement *element, const char *name);
const XmlElement *xml_child(const XmlElement *element, const char *name); /* the first, or NULL */
Datum xml_attribute(const XmlElement *element, const char *name);         /* with no white space at either end */

static inline bool datum_is_empty(Datum datum) {
    return !datum.text || !*datum.text;
}
bool datum_is(Datum datum, const char *text); /* in either case */

#endif
