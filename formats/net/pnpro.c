/* GreatSPN's project files. */
#include <stdlib.h>
#include <string.h>

#include "common/base/progress.h"
#include "formats/net/gspn.h"
#include "formats/net/net.h"

static Datum either_attribute(const XmlElement *element, const char *name, const char *older_name) {
    Datum datum = xml_attribute(element, name);
    return datum.text ? datum : xml_attribute(element, older_name);
}

static bool same_text(Datum a, Datum b) {
    return a.text && b.text && !strcmp(a.text, b.text);
}

/* The first net, or the one that -c page=NAME asks for. */
static const XmlElement *choose_page(Net *net, const XmlElement *project) {
    const XmlElement *chosen = NULL;
    size_t count = 0;
    for (const XmlElement *page = xml_first(project); page; page = page->next)
        count += xml_is(page, "gspn") || xml_is(page, "multinet");
    const Assignment *wanted = count > 1 ? source_assignment(net->source, "page") : NULL;
    for (const XmlElement *page = xml_first(project); page; page = page->next)
        if (!chosen && xml_is(page, "gspn") && (!wanted || datum_is(xml_attribute(page, "name"), wanted->value)))
            chosen = page;
    if (!chosen && wanted)
        net_fail(net, project->offset, "the project has no <gspn> page named '%s'", wanted->value);
    else if (!chosen)
        net_fail(net, project->offset, "expected a GreatSPN <project> with a <gspn> page");
    else if (count > 1 && !wanted)
        net_warn(net, chosen->offset,
                 "the project has %zu nets, and this first one is solved; choose with -c page=NAME", count);
    return chosen;
}

static const XmlElement *measures_of(const XmlElement *page, const XmlElement *from) {
    while (from &&
           !(xml_is(from, "measures") && same_text(xml_attribute(from, "gspn-name"), xml_attribute(page, "name"))))
        from = from->next;
    return from;
}

/* The value that a page of measures gives, or else the one last used in the editor. A range gives none. */
static Datum template_binding(const XmlElement *page, const XmlElement *template) {
    for (const XmlElement *measures = page->parent->first_child; (measures = measures_of(page, measures));
         measures = measures->next)
        for (const XmlElement *assignment = xml_first(xml_child(measures, "assignments")); assignment;
             assignment = assignment->next) {
            if (!same_text(xml_attribute(assignment, "varname"), xml_attribute(template, "name")))
                continue;
            Datum binding = xml_attribute(assignment, "bind-model"), value = xml_attribute(assignment, "single-val");
            if (binding.text && !datum_is(binding, "SINGLE_VALUE"))
                return (Datum){0};
            if (!datum_is_empty(value))
                return value;
        }
    return xml_attribute(template, "last-binding");
}

static bool add_parameter(Net *net, const XmlElement *page, const XmlElement *node) {
    Datum name = xml_attribute(node, "name"), type = either_attribute(node, "consttype", "type");
    NetParameter parameter = {.type = datum_is(type, "INTEGER") ? TYPE_INT : TYPE_REAL,
                              .is_template = xml_is(node, "template")};
    parameter.definition = parameter.is_template ? template_binding(page, node) : xml_attribute(node, "value");
    if (!net_add_parameter(net, name, parameter))
        return false;
    if (parameter.is_template && !datum_is_empty(parameter.definition) && !source_assignment(net->source, name.text))
        progress_note("%s=%s, as saved in the project; -c %s=VALUE gives another", name.text, parameter.definition.text,
                      name.text);
    return true;
}

static bool add_node(Net *net, const XmlElement *page, const XmlElement *node) {
    Datum name = xml_attribute(node, "name"), none = {0};
    if (xml_is(node, "color-class") || xml_is(node, "color-var") || !datum_is_empty(xml_attribute(node, "domain")))
        return net_fail(net, node->offset, "the net is coloured; unfold it in GreatSPN first");
    if (xml_is(node, "place"))
        return datum_is(xml_attribute(node, "type"), "CONTINUOUS")
                   ? net_fail(net, node->offset, "a fluid place makes no Markov chain")
                   : net_add_place(net, name, none, xml_attribute(node, "marking"), none);
    if (xml_is(node, "transition"))
        return net_add_transition(net, name, none);
    return !(xml_is(node, "constant") || xml_is(node, "template")) || add_parameter(net, page, node);
}

static bool is_plain_rate(const Net *net, Datum delay) {
    char *end;
    if (datum_is_empty(delay))
        return true;
    const NetNode *node = net_find(net, delay.text, strlen(delay.text));
    return node ? node->kind == NODE_PARAMETER && net->parameters.items[node->index].type == TYPE_REAL
                : (strtod(delay.text, &end), !*end);
}

static bool read_timing(Net *net, const XmlElement *node, NetTransition *transition) {
    Datum delay = xml_attribute(node, "delay"), servers = xml_attribute(node, "nservers");
    int32_t count = 1;
    bool infinite = datum_is_empty(servers) || datum_is(servers, "Infinite");
    if (!net_expression(net, delay, TYPE_REAL, EXPR_ONE, &transition->rate) ||
        !(infinite || datum_is(servers, "Single") || net_whole_number(net, servers, 1, &count)))
        return false;
    if (is_plain_rate(net, delay))
        transition->servers = infinite ? EXPR_NONE : expr_constant(net->model->pool, TYPE_INT, count);
    else if (count > 1 || (infinite && expr_is_constant(net->model->pool, transition->rate, NULL)))
        net_warn(net, node->offset,
                 "the rate of '%s' is a formula, so as in GreatSPN it has one server; "
                 "for more, make the formula a REAL constant",
                 transition->name);
    return true;
}

static bool read_transition(Net *net, const XmlElement *node, NetTransition *transition) {
    Datum type = xml_attribute(node, "type");
    if (!net_expression(net, xml_attribute(node, "guard"), TYPE_BOOL, EXPR_TRUE, &transition->guard))
        return false;
    if (datum_is(type, "EXP"))
        return read_timing(net, node, transition);
    if (!datum_is(type, "IMM"))
        return net_fail(net, node->offset, "'%s' has the type '%s'; only EXP and IMM make a Markov chain",
                        transition->name, type.text ? type.text : "");
    transition->immediate = true;
    transition->priority = 1;
    return net_expression(net, xml_attribute(node, "weight"), TYPE_REAL, EXPR_ONE, &transition->rate) &&
           net_whole_number(net, xml_attribute(node, "priority"), 0, &transition->priority);
}

static bool read_arc(Net *net, const XmlElement *arc) {
    static const char *const kinds[] = {[ARC_INPUT] = "INPUT", [ARC_OUTPUT] = "OUTPUT", [ARC_INHIBITOR] = "INHIBITOR"};
    Datum stated = either_attribute(arc, "kind", "type");
    ExprId weight;
    ArcKind kind = ARC_INPUT;
    return net_expression(net, either_attribute(arc, "mult", "multiplicity"), TYPE_INT, EXPR_ONE, &weight) &&
           net_add_arc(net, xml_attribute(arc, "tail"), xml_attribute(arc, "head"), datum_is(stated, "INHIBITOR"),
                       weight, &kind) &&
           (datum_is(stated, kinds[kind]) ||
            net_fail(net, arc->offset, "by its tail and head, this arc must have kind=\"%s\"", kinds[kind]));
}

/* An index that we cannot read keeps its place among the results, so that the others are still answered. */
static void add_index(Net *net, const XmlElement *formula) {
    Datum text = xml_attribute(formula, "expr");
    if (!text.text)
        text.text = formula->text.items;
    if (datum_is_empty(text))
        return;
    Property property = {.name = memory_string(text.text)};
    if (!net_measure(net, text, &property.value)) {
        const char *cause = net->error->message;
        property = (Property){.kind = PROPERTY_SKIPPED,
                              .name = property.name,
                              .skipped = memory_format("%.*s", (int)strcspn(cause, "\n"), cause)};
        *net->error = (Error){0};
    }
    ARRAY_PUSH(net->model->properties, property);
}

static void add_measures(Net *net, const XmlElement *page) {
    bool basic = false;
    for (const XmlElement *measures = page->parent->first_child; (measures = measures_of(page, measures));
         measures = measures->next)
        for (const XmlElement *formula = xml_first(xml_child(measures, "formulas")); formula; formula = formula->next) {
            basic |= datum_is(xml_attribute(formula, "language"), "ALL");
            if (datum_is(xml_attribute(formula, "language"), "PERFORMANCE_INDEX"))
                add_index(net, formula);
        }
    if (basic || net->model->properties.count == 0)
        net_add_basic_measures(net);
}

static bool read_page(Net *net, const XmlElement *page) {
    size_t transition = 0;
    for (const XmlElement *node = xml_first(xml_child(page, "nodes")); node; node = node->next)
        if (!add_node(net, page, node))
            return false;
    for (const XmlElement *node = xml_first(xml_child(page, "nodes")); node; node = node->next)
        if (xml_is(node, "transition") && !read_transition(net, node, &net->transitions.items[transition++]))
            return false;
    for (const XmlElement *arc = xml_first(xml_child(page, "edges")); arc; arc = arc->next)
        if (xml_is(arc, "arc") && !read_arc(net, arc))
            return false;
    if (!net_build(net))
        return false;
    add_measures(net, page);
    return true;
}

bool pnpro_read(Model *model, const Source *source, Error *error) {
    Net net = {.model = model, .source = source, .error = error, .dialect = DIALECT_GREATSPN};
    XmlElement *project = xml_parse(source, error);
    const XmlElement *page = project ? choose_page(&net, project) : NULL;
    bool ok = page && read_page(&net, page);
    net_free(&net);
    xml_free(project);
    return ok;
}
