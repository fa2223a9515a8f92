# A random model of like components around a shared variable: awk -v seed=N -f components.awk. One seed in three makes
# a copy that differs in one rate, one in four a DTMC, and one in two a second kind of component.
function pick(n) { return int(rand() * n) }

function others(kind, me, form, joint,    j, text, term) {
    for (j = 1; j <= size[kind]; j++) {
        if (j == me) continue
        term = form
        gsub(/@/, kind j, term)
        text = text == "" ? term : pick(2) ? text joint term : term joint text
    }
    return "(" text ")"
}

function write_command(kind, c, i,    me, guard, rate, update, next_value) {
    me = kind i
    guard = me "=" from[kind, c]
    if (style[kind, c] == 1) guard = guard " & " others(kind, 0, "@", "+") "<" size[kind] + 1
    if (style[kind, c] == 2) guard = guard " & " others(kind, i, "@<=" me "+1", " & ")
    if (style[kind, c] == 3) guard = guard " & (g>0 | " others(kind, i, "@=0", " | ") ")"
    rate = base[kind, c] * (is_near && c == 0 && i == 2 ? 1.001 : 1)
    if (style[kind, c] == 4) rate = rate "/(1+" others(kind, i, "(@=1?1:0)", "+") ")"
    if (style[kind, c] == 5) rate = rate "/(1+max" others(kind, 0, "@", ",") ")"
    next_value = style[kind, c] == 6 ? "g" : (from[kind, c] + 1) % 3
    update = "(" me "'=" next_value ")" (is_wide && c % 2 ? " & (" me "b'=!" me "b)" : "")
    printf "  [%s] %s -> %s : %s%s;\n", syncs[kind, c] ? me "_" c : "", guard, rate, update,
        is_discrete ? " + 1-" rate " : true" : ""
    if (syncs[kind, c]) hub = hub sprintf("  [%s_%d] g>0 -> 1 : (g'=g-1);\n", me, c)
}

function write_kind(kind,    c, i) {
    size[kind] = 2 + pick(kind == "a" ? 3 : 2)
    for (c = 0; c < 4; c++) {
        from[kind, c] = c < 3 ? c : pick(3)
        style[kind, c] = c == 2 ? 0 : pick(7)
        syncs[kind, c] = pick(4) == 0
        base[kind, c] = (1 + pick(7)) / 8
    }
    for (i = 1; i <= size[kind]; i++) {
        printf "module m%s%d %s%d : [0..2];%s\n", kind, i, kind, i, is_wide ? " " kind i "b : bool;" : ""
        for (c = 0; c < 4; c++) write_command(kind, c, i)
        if (has_reset) printf "  [reset] true -> 1 : (%s%d'=min(%s%d, 1));\n", kind, i, kind, i
        print "endmodule"
    }
}

BEGIN {
    srand(seed)
    is_near = seed % 3 == 0; is_discrete = seed % 4 == 0; has_reset = pick(3) == 0
    is_wide = seed % 2 && pick(2)
    print is_discrete ? "dtmc" : "ctmc"
    write_kind("a")
    if (seed % 2 == 0) write_kind("b")
    printf "module hub g : [0..2];\n%s  [feed] true -> 1 : (g'=min(g+1, 2));\n", hub
    if (has_reset) print "  [reset] g=2 -> 1 : (g'=0);"
    print "endmodule\nmodule idle z : [0..2]; [] true -> 1 : (z'=mod(z+1, 3)); endmodule"
    print "formula total = " others("a", 0, "@", "+") ";"
    print "rewards \"r\" true : total; [feed] true : 2; endrewards"
}
