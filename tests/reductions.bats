#!/usr/bin/env bats
# Smaller chains: symmetry, independence, goals and the order of immediate transitions.
# shellcheck disable=SC2154 # run sets stderr
load helper
unset STEADY_REDUCE

# machines N [RATE]: each fails at the rate 1, or the last at RATE, and one crew repairs them at the rate 20.
machines() {
    local i
    echo "ctmc formula down = $(seq -f d%g -s + "$1");"
    for i in $(seq "$1"); do
        echo "module m$i d$i : [0..1]; [] d$i=0 -> $( ((i == $1)) && echo "${2:-1}" || echo 1) : (d$i'=1);"
        echo "[mend$i] d$i=1 -> 20/down : (d$i'=0); endmodule"
    done
}

# The probability that none of N such machines is down.
all_up() {
    awk -v n="$1" 'BEGIN { for (w = 1; n >= 0; n--) { sum += w; w *= n / 20 } printf "%.17g", 1 / sum }'
}

@test "forty like machines are counted, with a proof, and the report has both sizes" {
    machines 40 >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [down=0]' --certify --json
    measures_are "$output" 1e-9 "$(all_up 40)"
    jq -e '.states == pow(2; 40) and .transitions == 40 * .states and .solved_states == 41 and
        .reductions == ["symmetry"] and .measures[0].lower > 0' <<<"$output"
    run -0 --separate-stderr steady m.sm -p 'S=? [down=0]'
    [[ ${lines[0]} == "m.sm: 1,099,511,627,776 states, "*"; solved as 41 states, by symmetry" ]]
}

@test "questions about one machine or two are averages over the counts" {
    machines 30 >m.sm
    run -0 --separate-stderr steady m.sm --json --mean d7 --throughput mend3 --mean 'd1*(1-d2)' --mean 'down*(30-down)'
    busy=$(jq -n "1 - $(all_up 30)")
    # Failures balance repairs.
    measures_are "$output" 1e-9 "$(jq -n "1 - 20 * $busy / 30")" "$(jq '.measures[2].value / 870' <<<"$output")" \
        "$(jq '.measures[1].value * 870' <<<"$output")" "$(jq -n "20 * $busy / 30")"
    jq -e '.solved_states == 31' <<<"$output"
}

@test "a copy that differs in a rate, or that a goal names, is left out of its group" {
    machines 10 1.0000001 >near.sm
    steady near.sm --json -q --mean down | jq -e '.solved_states == 2 * 10'
    machines 10 >m.sm
    run -0 --separate-stderr steady m.sm --json -p 'T=? [F d4=1 & down>2]'
    measures_are "$output" 1e-6 "$(steady m.sm -q --json -p 'T=? [F d4=1 & down>2]' --reduce never | jq '.measures[0].value')"
    jq -e '.solved_states <= 2 * 10' <<<"$output"
}

@test "a chain with a range of a billion is counted, where a goal near its start is asked for" {
    cat >m.sm <<'END'
ctmc module m
  n : [0..1000000000]; k : [0..100000];
  [] n<1000000000 -> 2 : (n'=n+1);
  [] n>6 & k<100000 -> 1 : (k'=k+1);
endmodule
END
    run -0 --separate-stderr steady m.sm --json -p 'T=? [F n=6]'
    measures_are "$output" 1e-9 3
    jq -e '.states == 7 + (1e9 - 6) * 100001 and .solved_states == 7' <<<"$output"
}

@test "long ranges that are crossed in leaps have the states that a list of them has" {
    cat >m.sm <<'END'
ctmc module m
  n : [0..60000] init 30000; k : [0..3];
  [] n>=30000 & n<50000 -> 1 : (n'=n+1);
  [] n<=30000 & n>9000 & k=0 -> 1 : (n'=n-1);
  [] n>40000 & n<59000 & k<2 -> 1 : (n'=n+3) & (k'=k+1);
  [] n>10000 & n<20000 & k=0 -> 1 : (n'=n-7000);
  [] n=9000 -> 1 : (k'=3);
  [] k=3 & n<25000 -> 1 : (n'=n+1);
endmodule
END
    gen m.sm -q --reduce never -o m.model
    for engine in symbolic explicit; do
        reach m.model -q --engine $engine -o $engine.space
        msrdump $engine.space --where true >$engine.txt
    done
    [ "$(wc -l <explicit.txt)" -gt 60000 ]
    cmp symbolic.txt explicit.txt
}

@test "reduced and whole chains agree on random models, near-symmetric ones included" {
    questions=('-p R=?[S] -p S=?[a1=1&a2!=1] -p R=?[C<=3]' '-p P=?[g<2U<=4total>=2] -p T=?[F(total>=2)]' '--marginal a1')
    reduced=0
    for seed in $(seq "${STEADY_SEEDS:-12}"); do
        awk -v seed="$seed" -f "$ROOT/tests/components.awk" >m.sm
        read -ra asked <<<"${questions[seed % 5 % 3]}"
        asked=("${asked[@]/U<=4/ U<=4 }")
        steady m.sm -q --json "${asked[@]}" --reduce never >whole.json
        steady m.sm -q --json "${asked[@]}" --reduce always >small.json
        echo "seed $seed"
        jq -se 'map([.states, .transitions, .deadlocks]) | .[0] == .[1]' whole.json small.json
        jq -se 'map([.measures[] | .distribution[]? // . | {v: (.probability // .value), error}]) | transpose |
            all(.[0].v == .[1].v or (.[0].v - .[1].v | fabs) <= .[0].error + .[1].error + 1e-12)' whole.json small.json
        ! grep -q symmetry small.json || reduced=$((reduced + 1))
    done
    echo "$reduced have a symmetry"
    ((reduced >= 6))
}

# net NODES ARCS, with an arc written as TAIL>HEAD and the names of places in capitals.
net() {
    local arc kind
    echo "<project version=\"121\"><gspn name=\"n\"><nodes>$1</nodes><edges>"
    for arc in $2; do
        [[ $arc == [A-Z]* ]] && kind=INPUT || kind=OUTPUT
        echo "<arc tail=\"${arc%>*}\" head=\"${arc#*>}\" kind=\"$kind\"/>"
    done
    echo '</edges></gspn></project>'
}

@test "like subnets with immediate transitions are counted" {
    nodes='<place name="Crew" marking="1"/>' arcs=
    for i in $(seq 30); do
        nodes+="<place name=\"Up$i\" marking=\"1\"/><place name=\"Wait$i\"/><place name=\"Mend$i\"/>
            <transition name=\"f$i\" type=\"EXP\" delay=\"1\"/><transition name=\"s$i\" type=\"IMM\"/>
            <transition name=\"m$i\" type=\"EXP\" delay=\"20\"/>"
        arcs+=" Up$i>f$i f$i>Wait$i Wait$i>s$i Crew>s$i s$i>Mend$i Mend$i>m$i m$i>Up$i m$i>Crew"
    done
    net "$nodes" "$arcs" >n.pnpro
    run -0 --separate-stderr steady n.pnpro --json --mean Crew --throughput s2
    measures_are "$output" 1e-9 "$(all_up 30)" "$(jq -n "20 * (1 - $(all_up 30)) / 30")"
    jq -e '.states == 1 + 30 * pow(2; 29) and .solved_states == 31' <<<"$output"
}

@test "forty independent choices fire in one order, and keep their throughputs" {
    nodes='<place name="Ok" marking="1"/><transition name="alarm" type="EXP" delay="1"/>
        <transition name="mend" type="EXP" delay="3"/>' arcs='Ok>alarm mend>Ok'
    for i in $(seq 40); do
        nodes+="<place name=\"Told$i\"/><place name=\"Off$i\"/><transition name=\"a$i\" type=\"IMM\" weight=\"$i\"/>
            <transition name=\"b$i\" type=\"IMM\"/>"
        arcs+=" alarm>Told$i Told$i>a$i Told$i>b$i a$i>Off$i b$i>Off$i Off$i>mend"
    done
    net "$nodes" "$arcs" >n.pnpro
    run -0 --separate-stderr steady n.pnpro --json --mean Ok --throughput a3 -w work
    measures_are "$output" 1e-12 0.75 0.5625
    jq -e '.states == 2 and .reductions == ["confluence"]' <<<"$output"
    measures_are "$(measure work/n.vec --json --throughput b4)" 1e-12 0.15
}

@test "a race between immediate transitions survives beside independent ones" {
    nodes='<place name="Ok" marking="1"/><transition name="alarm" type="EXP" delay="1"/>'
    for name in A B C Won Lost; do nodes+="<place name=\"$name\"/>"; done
    for name in prepare win lose; do nodes+="<transition name=\"$name\" type=\"IMM\"/>"; done
    arcs='Ok>alarm alarm>A alarm>C A>prepare prepare>B B>win C>win win>Won C>lose lose>Lost'
    for i in $(seq 9); do
        nodes+="<place name=\"Told$i\"/><transition name=\"a$i\" type=\"IMM\" weight=\"$i\"/>"
        arcs+=" alarm>Told$i Told$i>a$i"
    done
    net "$nodes" "$arcs" >n.pnpro
    run -0 --separate-stderr steady n.pnpro --json --mean Won -w work
    measures_are "$output" 1e-12 0.25
    jq -e '.reductions == ["confluence"]' <<<"$output"
}

queues() {
    echo "$1"
    for i in 1 2 3; do
        echo "module q$i x$i : [0..9]; [] true -> 1/(2+$i) : (x$i'=min(x$i+1, 9)) + 1-1/(2+$i) : (x$i'=max(x$i-1, 0)); endmodule"
    done
}

@test "what cannot influence the question is dropped, but not the steps of a DTMC" {
    queues ctmc >c.sm
    run -0 --separate-stderr steady c.sm --json -p 'S=? [x1=0]'
    measures_are "$output" 1e-9 "$(jq -n '512 / 1023')"
    jq -e '.states == 1000 and .solved_states == 10 and .reductions == ["independence"]' <<<"$output"
    queues dtmc >d.pm
    measures_are "$(steady d.pm -q --json -p 'T=? [F x1=1]' --reduce always)" 1e-6 9
}

@test "questions that count states or jumps get the whole chain" {
    machines 6 >m.sm
    run -0 --separate-stderr steady m.sm --json --reduce always -p 'filter(count, down=2)' -p 'P=? [X d1=1]'
    measures_are "$output" 1e-9 15 "$(jq -n 1/6)"
    steady m.sm -q --json --mean down --top 1 | jq -e 'has("solved_states") | not'
}

@test "kept files are reduced only on request, and then refuse what they cannot answer" {
    machines 10 >m.sm
    run -0 steady m.sm --mean down -w whole
    [[ $output == *"--reduce always would solve only 11 states"* && $output != *"solved as"* ]]
    steady m.sm -q --mean down -w small --reduce always
    measures_are "$(measure small/m.vec --json -p 'S=? [down=0]')" 1e-9 "$(all_up 10)"
    for question in '--mean d1' '--throughput mend1' '-p filter(count,down=2)'; do
        read -ra asked <<<"$question"
        run -1 measure small/m.vec "${asked[@]}"
        [[ $output == *"--reduce never"* ]]
    done
    steady m.sm -q -p 'T=? [F down=1]' -w goal --reduce always
    run -1 gsoc goal/m.msr -p 'T=? [F down=3]'
    [[ $output == *"reduced by goal"* ]]
}

@test "a chain that is too large is refused with its size, its disk and its variables" {
    for i in 1 2 3 4 5 6; do
        echo "module m$i x$i : [0..$((i * 100))]; [] x$i<$((i * 100)) -> 1 : (x$i'=x$i+1); [] x$i>0 -> 2 : (x$i'=0); endmodule"
    done | sed '1s/^/ctmc /' >m.sm
    run -4 steady m.sm --marginals
    [[ $output == *"the chain has 737,803,136,752,101 states, made by x6 (601 values), x5"* ]]
}

@test "a hundred thousand variables are taken, and one more is refused" {
    wide() {
        awk -v n="$1" -v q="'" 'BEGIN { print "ctmc module m"; for (i = 1; i <= n; i++) print "x" i " : bool;"
            print "[] true -> (x1 ? 3 : 1) : (x1" q "=!x1) & (x" n q "=!x1); endmodule" }'
    }
    wide 100000 >m.sm
    measures_are "$(steady m.sm -q --json -p 'S=? [x100000]' --reduce never)" 1e-12 0.25
    wide 100001 >m.sm
    run -1 gen m.sm
    [[ $output == *"the most is 100,000"* ]]
}

@test "the order of immediate transitions changes no measure of a random net" {
    ordered=0
    for seed in $(seq "${STEADY_SEEDS:-12}"); do
        # Tokens only move to later places, by immediate transitions with one or two inputs; time resets them.
        awk -v seed="$seed" 'function pick(n) { return int(rand() * n) }
            function arc(tail, head, kind) { arcs = arcs "<arc tail=\"" tail "\" head=\"" head "\" kind=\"" kind "\"/>" }
            BEGIN {
                srand(seed)
                print "<project version=\"121\"><gspn name=\"n\"><nodes><place name=\"S\" marking=\"1\"/>"
                print "<transition name=\"go\" type=\"EXP\" delay=\"1\"/>"
                arc("S", "go", "INPUT")
                for (p = 0; p < 22; p++) {
                    print "<place name=\"P" p "\"/>"
                    if (p < 7) arc("go", "P" p, "OUTPUT")
                }
                for (t = 0; t < 16; t++) {
                    print "<transition name=\"t" t "\" type=\"IMM\" weight=\"" 1 + pick(5) "\" priority=\"" 1 + (pick(5) == 0) "\"/>"
                    from = pick(4) ? t : pick(16)
                    arc("P" from, "t" t, "INPUT"); arc("t" t, "P" from + 1 + pick(21 - from), "OUTPUT")
                    other = pick(22)
                    if (pick(4) == 0 && other != from) arc("P" other, "t" t, pick(2) ? "INPUT" : "INHIBITOR")
                }
                print "</nodes><edges>" arcs "</edges></gspn></project>"
            }' >n.pnpro
        asked=(-q --json -p 'R{"t9"}=? [C]' -p 'R{"t2"}=? [C]' --marginals --keep-states)
        steady n.pnpro "${asked[@]}" --reduce never >whole.json
        steady n.pnpro "${asked[@]}" >small.json
        echo "seed $seed"
        jq -se 'map([.states, (.measures[] | .distribution[]? // . | .probability // .value)]) | transpose |
            all(.[0] - .[1] | fabs < 1e-9)' whole.json small.json
        ! grep -q confluence small.json || ordered=$((ordered + 1))
    done
    echo "$ordered were ordered"
    ((ordered >= 3))
}

@test "like automata in JANI and like variables in DNAmaca are counted" {
    jq -n '[range(30) | "d\(.)"] as $names | ($names | reduce .[1:][] as $d (.[0]; {op: "+", left: ., right: $d})) as $down |
        def edge($d; $from; $rate): {location: "l", guard: {exp: {op: "=", left: $d, right: $from}}, rate: {exp: $rate},
            destinations: [{location: "l", assignments: [{ref: $d, value: (1 - $from)}]}]};
        {"jani-version": 1, name: "m", type: "ctmc", system: {elements: [$names[] | {automaton: "m\(.)"}]},
         variables: [$names[] | {name: ., type: {kind: "bounded", base: "int", "lower-bound": 0, "upper-bound": 1},
             "initial-value": 0}],
         automata: [$names[] | {name: "m\(.)", locations: [{name: "l"}], "initial-locations": ["l"],
             edges: [edge(.; 0; 1), edge(.; 1; {op: "/", left: 20, right: $down})]}]}' >m.jani
    down=$(seq -f d%g -s + 0 29)
    {
        printf '\\model{ \\statevector{ \\type{int}{%s} } \\initial{ %s = 0; }\n' "${down//+/, }" "${down//+/ = 0; }"
        for d in ${down//+/ }; do
            printf '\\transition{%s}{ \\condition{%s} \\action{next->%s;} \\rate{%s} }\n' \
                "fail_$d" "$d == 0" "$d = 1" 1 "mend_$d" "$d == 1" "$d = 0" "20.0 / ($down)"
        done
        echo '}'
    } >m.mod
    for model in m.jani m.mod; do
        run -0 --separate-stderr steady $model --json -p "S=? [$down=0]"
        measures_are "$output" 1e-9 "$(all_up 30)"
        jq -e '.states == pow(2; 30) and .solved_states == 31' <<<"$output"
    done
}

@test "each of a thousand transitions, timed or immediate, has its own throughput" {
    awk 'BEGIN { print "\\model{\\statevector{\\type{int}{x}}\\initial{x=0;}"
        for (i = 0; i < 1000; i++)
            printf "\\transition{t%d}{\\condition{x==%d}\\action{next->x=%d;}\\rate{%d}}\n", i, i % 2 ? 0 : i / 2 + 1,
                i % 2 ? (i + 1) / 2 : 0, i % 2 ? i : 1000
        print "}" }' >star.mod
    # The hub's weight is 1, and that of the leaf behind the odd transition i is i/1000.
    for method in auto gs; do
        steady star.mod -q --json --throughputs --method $method | jq -e '.measures | length == 1000 and all(
            (.name[12:-1] | tonumber | . + 1 - . % 2) as $i | (.value - $i / 251 | fabs) <= .error + 1e-13 and .error < 1e-5)'
    done
    nodes='<place name="A" marking="1"/><place name="B"/><transition name="ask" type="EXP" delay="1"/>' arcs='A>ask ask>B'
    nodes+=$(seq 1000 | sed 's,.*,<transition name="t&" type="IMM" weight="&"/>,')
    arcs+=$(seq 1000 | sed 's/.*/ B>t& t&>A/')
    net "$nodes" "$arcs" >n.pnpro
    steady n.pnpro -q --json --throughputs | jq -e '.measures | map(select(.name != "throughput(ask)")) |
        length == 1000 and all((.value * 500500 / (.name[12:-1] | tonumber) - 1 | fabs) < 1e-12)'
}

@test "two tokens in a ring of 300 places have the product form, in each place and transition" {
    nodes=$(seq 300 | awk '{ printf "<place name=\"P%d\" marking=\"%d\"/>", $1, 2 * ($1 == 7)
        printf "<transition name=\"t%d\" type=\"EXP\" delay=\"%d\" nservers=\"1\"/>", $1, $1 }')
    net "$nodes" "$(seq 300 | awk '{ printf "P%d>t%d t%d>P%d ", $1, $1, $1, $1 % 300 + 1 }')" >n.pnpro
    # With loads 1/i, the weights of one token add up to $one, and those of two to $two.
    for engine in symbolic explicit; do
        steady n.pnpro -q --json --engine $engine | jq -e '([1 / range(1; 301)] | add) as $one |
            (($one * $one + ([1 / range(1; 301) | . * .] | add)) / 2) as $two | .measures | length == 600 and all(
            (if .name[:4] == "mean" then (.name[6:-1] | tonumber) as $i | ($one + 1 / $i) / $i else $one end / $two) as $v |
            (.value - $v | fabs) <= .error + 1e-13 and .error < 1e-5)'
    done
}
