/* The grammar of system blocks. */
#include "formats/prism/syntax.h"

static NodeId parse_process(Syntax *syntax);

static void add_action(Syntax *syntax, NodeId node) {
    node_add(syntax, node, node_atom(syntax, expect_identifier(syntax, "an action")));
}

static NodeId parse_postfix(Syntax *syntax, NodeId process, TokenId start) {
    bool hides = peek(syntax, 0) == TOKEN_DIVIDE;
    NodeId node = node_open(syntax, hides ? NODE_HIDE : NODE_RELABEL, advance(syntax), start);
    node_add(syntax, node, process);
    if (hides)
        expect(syntax, TOKEN_OPEN_BRACE);
    do {
        add_action(syntax, node);
        if (!hides && !(take(syntax, TOKEN_LESS) && take(syntax, TOKEN_MINUS)))
            return syntax_expected(syntax, "'<-'");
        if (!hides)
            add_action(syntax, node);
    } while (take(syntax, TOKEN_COMMA));
    expect(syntax, TOKEN_CLOSE_BRACE);
    return node_close(syntax, node);
}

static NodeId parse_component(Syntax *syntax) {
    TokenId start = syntax->at;
    NodeId process;
    if (take(syntax, TOKEN_OPEN)) {
        process = parse_process(syntax);
        expect(syntax, TOKEN_CLOSE);
    } else {
        bool is_block = peek(syntax, 0) == TOKEN_QUOTED;
        process = node_atom(syntax, is_block ? advance(syntax) : expect_identifier(syntax, "the name of a module"));
    }
    while (peek(syntax, 0) == TOKEN_DIVIDE || peek(syntax, 0) == TOKEN_OPEN_BRACE)
        process = parse_postfix(syntax, process, start);
    return process;
}

static NodeId parse_synchronised(Syntax *syntax) {
    TokenId start = syntax->at;
    NodeId left = parse_component(syntax);
    if (peek(syntax, 0) != TOKEN_OR)
        return left;
    NodeId node = node_open(syntax, NODE_SYNCHRONISE, advance(syntax), start);
    NodeId actions = node_open(syntax, NODE_CHAIN, expect(syntax, TOKEN_OPEN_BRACKET), start);
    do
        add_action(syntax, actions);
    while (take(syntax, TOKEN_COMMA));
    expect(syntax, TOKEN_CLOSE_BRACKET);
    expect(syntax, TOKEN_OR);
    node_add(syntax, node, left);
    node_add(syntax, node, parse_component(syntax));
    node_add(syntax, node, actions);
    return node_close(syntax, node);
}

static NodeId parse_process(Syntax *syntax) {
    if (!syntax_descend(syntax))
        return 0;
    TokenId start = syntax->at;
    NodeId process = parse_synchronised(syntax);
    TokenKind joint = peek(syntax, 0);
    if (joint == TOKEN_PARALLEL || joint == TOKEN_INTERLEAVE) {
        NodeId parallel = node_open(syntax, NODE_PARALLEL, syntax->at, start);
        node_add(syntax, parallel, process);
        while (take(syntax, joint))
            node_add(syntax, parallel, parse_synchronised(syntax));
        process = node_close(syntax, parallel);
    }
    if (peek(syntax, 0) == TOKEN_PARALLEL || peek(syntax, 0) == TOKEN_INTERLEAVE || peek(syntax, 0) == TOKEN_OR)
        syntax_error(syntax, syntax->at, "add parentheses to say which parallel operator comes first");
    syntax->depth--;
    return process;
}

NodeId parse_system(Syntax *syntax) {
    /* A quoted name here names this block, unless an operator or the end shows that it refers to another. */
    TokenKind next = peek(syntax, 1);
    bool is_named = next == TOKEN_QUOTED || next == TOKEN_OPEN ||
                    (next == TOKEN_NAME && !token_is(syntax, syntax->at + 1, "endsystem"));
    TokenId start = syntax->at - 1;
    NodeId system = node_open(syntax, NODE_SYSTEM, is_named ? take(syntax, TOKEN_QUOTED) : 0, start);
    node_add(syntax, system, parse_process(syntax));
    return take_word(syntax, "endsystem") ? node_close(syntax, system) : syntax_expected(syntax, "endsystem");
}
