#!/usr/bin/env bats
# reach: its two engines, its reports and its file. Counts are closed forms, explained beside the models.
# shellcheck disable=SC2154
load helper

# compile FILE [OPTION...]: makes x.model from a file here or among the data.
compile() {
    local file=$1
    [[ -f $file ]] || file=$DATA/reach/$file
    gen -q "$file" -o x.model "${@:2}" >/dev/null
}

# counter TRANSITIONS: a DNAmaca model with two variables that start at 0.
counter() {
    printf '\\model{ \\statevector{ \\type{int}{n, m} } \\initial{ n = 0; m = 0; }\n%s\n}\n' "$1" >x.mod
    compile x.mod
}

@test "both engines count three queues, and write the same bytes" {
    compile queues.sm -c K=9
    for engine in symbolic explicit; do
        run --separate-stderr reach x.model --engine $engine -o $engine.space
        [ "$status" -eq 0 ]
        [ "$output" = $engine.space ]
        [[ $stderr == *"1,000 states and 5,400 transitions ($engine engine"* ]]
    done
    cmp symbolic.space explicit.space
}

@test "guards that share a formula over all the variables see each state afresh" {
    {
        echo "ctmc formula busy = $(printf 'b%d+' {1..16})0; module m $(printf 'b%d : [0..1]; ' {1..16})"
        for i in {1..16}; do
            echo "[] b$i=0 & busy<$((i <= 8 ? 4 : 2)) -> (b$i'=1); [] b$i=1 -> (b$i'=0);"
        done
        echo endmodule
    } >x.sm
    gen -q x.sm -o x.model --reduce never
    # At most four are busy, and at most two of the last eight. Of those with k busy there are 1, 16, 120, 504, 1302.
    run -0 --separate-stderr reach x.model --engine explicit
    arrivals=$((16 + 16 * 15 + (28 * 6 + 64 * 7 + 28 * 8) + (56 * 5 + 224 * 6 + 224 * 7)))
    [[ ${stderr//,/} == *" 1943 states and $((arrivals + 16 + 2 * 120 + 3 * 504 + 4 * 1302)) transitions"* ]]
}

@test "the explicit engine has the published counts of the smaller public models" {
    need_models
    local checked=0 model constants states transitions
    while IFS='|' read -r model constants states transitions; do
        ((states <= 3000)) || continue
        [[ $constants == *=* ]] || constants=
        compile "$MODELS/$model" ${constants:+-c "$constants"}
        reach x.model --engine explicit -o a.space 2>&1 | tr -d , | grep " $states states and $transitions transitions"
        reach -q x.model --engine symbolic -o b.space
        cmp a.space b.space
        checked=$((checked + 1))
    done < <(tail -n +2 "$MODELS/sizes.tsv" | tr '\t' '|')
    ((checked > 20))
}

@test "deadlocks, absorbing states and classes are counted, and many runs of marks give one file too" {
    # Each of the 60^2 cells has a transient state, and a third of them have each fate.
    compile fates.sm -c N=60
    for engine in symbolic explicit; do
        run --separate-stderr reach x.model --engine $engine -o $engine.space
        [[ $stderr == *"3,600 recurrent classes (2,400 absorbing states) and 3,600 transient states"* ]]
        [[ $stderr == *"1,200 deadlocks"*"(x=0, y=0, fate=1)"* && $stderr == *"30 initial states"* ]]
    done
    cmp symbolic.space explicit.space
    run "$UNIT/space_compare" symbolic.space explicit.space
    [ "$status" -eq 0 ]
    [ "${lines[0]}" = "diagram runs diagram diagram" ]
}

@test "marks kept as runs agree with marks kept as diagrams" {
    compile fates.sm -c N=150
    reach -q x.model --engine explicit -o a.space
    reach -q x.model --engine explicit -m 9M -o b.space
    run "$UNIT/space_compare" a.space b.space
    [ "$status" -eq 0 ]
    [[ ${lines[0]} == *diagram && ${lines[1]} == *runs ]]
}

@test "a search that spills to disk gives the same file, and leaves nothing behind" {
    compile queues.sm -c K=69
    mkdir scratch
    reach -q x.model -o a.space
    reach -q x.model --engine explicit -m 9M --scratch scratch -o b.space
    cmp a.space b.space
    [ -z "$(ls -A scratch)" ]
    run reach x.model --engine explicit -m 9M --scratch missing -o c.space
    [ "$status" -ne 0 ]
    [[ $output == *missing* && ! -e c.space ]]
}

@test "a full disk is an error, and leaves the earlier file whole" {
    compile queues.sm -c K=69
    reach -q x.model
    cp x.space before
    run bash -c 'ulimit -f 500; reach x.model --engine explicit -m 9M'
    [ "$status" -eq 4 ]
    cmp x.space before
}

@test "states with no structure become a table, with the same states and the same matrix" {
    compile scrambled.sm -c N=200003
    reach -q x.model --engine explicit -m 500M -o a.space
    reach -q x.model --engine explicit -m 9M -o b.space
    run "$UNIT/space_compare" a.space b.space
    [ "$status" -eq 0 ]
    [[ ${lines[0]} == diagram* && ${lines[1]} == table* ]]
    # Every position but 0 is entered at the rate at which it is left, so the chain is uniform.
    for memory in 12M 200M; do
        partition -q b.space -m $memory | msrpack -q | gsoc -q | measure -q -p 'S=? [i<1000]' --json >answer
        close_to "$(jq '.measures[0].value * 200003' answer)" 1000 1e-6
    done
}

@test "variables that outgrow their bits, upwards and downwards, keep their order" {
    # n goes from 0 down to -300 and m from 0 up to 700: 301 * 701 states.
    counter '\transition{down}{ \condition{n > -300} \action{ next->n = n - 1; } \rate{1} }
             \transition{up}{ \condition{m < 700} \action{ next->m = m + 1; } \rate{1} }
             \transition{reset}{ \condition{1} \action{ next->n = 0; next->m = 0; } \rate{1} }'
    run reach x.model --engine explicit -m 9M -o a.space
    [[ $output == *"211,001 states"* ]]
    reach -q x.model --engine symbolic -o b.space
    cmp a.space b.space
}

@test "hash compaction finds the same states, and reports a risk below the one asked for" {
    compile queues.sm -c K=49
    reach -q x.model -o a.space
    run reach -v x.model --hash-compaction --omission-probability 0.01 -o b.space
    [[ $output =~ missed\ a\ state\ is\ at\ most\ ([0-9.e-]+) ]]
    awk -v risk="${BASH_REMATCH[1]}" 'BEGIN { exit !(risk > 0 && risk <= 0.01) }'
    [[ $output =~ or\ [45]\.[0-9]\ bytes\ a\ state ]]
    "$UNIT/space_compare" a.space b.space
}

@test "options that cannot go together, or cannot work, are refused" {
    compile queues.sm -c K=1
    run -2 reach x.model --engine symbolic --hash-compaction
    run -2 reach x.model --omission-probability 1
    run -2 reach x.model --omission-probability 1e-30
    run -4 reach x.model --engine explicit -m 7M
    [[ $output =~ lower\ bound.*try\ -m\ ([0-9]+M) ]]
    reach -q x.model --engine explicit -m "${BASH_REMATCH[1]}"
    compile inspection.mod
    run -1 reach x.model --engine symbolic
    [[ $output == *"--engine explicit"* ]]
}

@test "cycles of vanishing states are eliminated, and immediate transitions have their throughputs" {
    # Jobs leave at rate 4/2, so the queue is idle 4/7 of the time and serves at rate 12/7. Each service visits stage 1
    # 3/2 times and stage 2 3/2 times.
    compile inspection.mod
    run --separate-stderr reach x.model
    [[ $stderr == *"3 states"*"initial state is vanishing, and leads to 2 tangible states"* ]]
    partition -q x.space | msrpack -q | gsoc -q -e 1e-10 | measure -q --json >answer
    local k=0
    for sevenths in 4 6 12 6; do
        close_to "$(jq ".measures[$k].value * 7" answer)" $sevenths 1e-8
        k=$((k + 1))
    done
}

@test "a timeless trap is reported with a shortest trace" {
    counter '\transition{slow}{ \condition{n < 6} \action{ next->n = n + 1; } \rate{1} }
             \transition{leap}{ \condition{n < 6} \action{ next->n = n + 3; } \rate{1} }
             \transition{enter}{ \condition{n == 6 && m == 0} \action{ next->m = 1; } \weight{1} }
             \transition{spin}{ \condition{m > 0} \action{ next->m = 3 - m; } \weight{1} }'
    run -1 reach x.model
    [[ $output == *"timeless trap"*"(n=6, m=1)"* ]]
    [[ $output == *"start  (n=0, m=0)"*"1  leap: n=3"*"2  leap: n=6"*"3  enter: m=1" ]]
    [ ! -e x.space ]
}

@test "a broken invariant is reported with a shortest trace, by either engine" {
    counter '\invariant{n != 7}
             \transition{slow}{ \condition{n < 9} \action{ next->n = n + 1; } \rate{1} }
             \transition{leap}{ \condition{n == 1} \action{ next->n = 6; } \rate{1} }'
    for engine in symbolic explicit; do
        run -1 reach x.model --engine $engine
        [[ $output == *"x.mod:2:"*"(n=7, m=0)"*"1  slow: n=1"*"2  leap: n=6"*"3  slow: n=7" ]]
    done
}

@test "a deadlock is reported with a shortest trace, whose middle is left out when it is long" {
    counter '\transition{step}{ \condition{n < 1000} \action{ next->n = n + 1; } \rate{1} }
             \transition{leap}{ \condition{n == 0} \action{ next->n = 501; } \rate{1} }'
    for engine in symbolic explicit; do
        run -0 --separate-stderr reach x.model --engine $engine
        [[ $stderr == *"1 deadlock"*"(n=1000, m=0)"*"1  leap: n=501"*"400 more"*"500  step: n=1000" ]]
    done
}

@test "an unbounded model stops at the limit, and names the variable that grows" {
    counter '\transition{drain}{ \condition{n > -400} \action{ next->n = n - 400; } \rate{1} }
             \transition{grow}{ \condition{1} \action{ next->m = m + 1; } \rate{1} }'
    run -1 reach x.model --engine explicit --max-states 500
    [[ $output == *"more than 500 states, and m still grows"* ]]
    printf '\\generation{ \\maxstates{300} }\n' >>x.mod
    compile x.mod
    run -1 reach x.model
    [[ $output == *"more than 300 states"* ]]
    run -1 reach x.model --max-states 700
    [[ $output == *700* ]]
}

@test "with no limit given, a counter that only grows is stopped" {
    counter '\transition{grow}{ \condition{1} \action{ next->m = m + 1; } \rate{1} }'
    run -1 reach x.model --engine explicit -m 256M
    [[ $output == *"m still grows after 2,000,000 values"* ]]
}

@test "stable queues with no bound are stopped by either engine, and long bounded ones are not" {
    local queues='\transition{pass}{ \condition{n > 0 && m < ROOM} \action{ next->n = n - 1; next->m = m + 1; } \rate{5} }
                  \transition{leave}{ \condition{m > 0} \action{ next->m = m - 1; } \rate{5} }
                  \transition{come}{ \condition{n < ROOM} \action{ next->n = n + 1; } \rate{1} }'
    counter "${queues//ROOM/2000000000}"
    for engine in symbolic explicit; do
        run -1 reach x.model --engine $engine -m 32M
        [[ $output == *"unbounded: "[nm]" still grows after 2,000,000 values"* ]]
    done
    sed -i 's/{int}/{short}/' x.mod
    compile x.mod
    run -1 reach x.model
    [[ $output == *[nm]" still grows at 32767, the limit of its type"* ]]
    counter '\transition{leap}{ \condition{n < 1000000000} \action{ next->n = n + 100000; } \rate{1} }'
    run -0 reach x.model
    [[ $output == *" 10,001 states"* ]]
}

@test "both engines agree on a model with a command for each state" {
    # A ring of 600 states, each in two phases: 1,200 steps round it, and 1,200 changes of phase.
    {
        echo "ctmc module ring s : [0..599]; up : bool; [] true -> 1 : (up'=!up);"
        awk 'BEGIN { for (i = 0; i < 600; i++) print "[] s=" i * 7 % 600 " -> 2 : (s\047=" (i * 7 + 1) % 600 ");" }'
        echo "[] s=3 & up & !up -> 1 : (s'=9); endmodule"
    } >ring.sm
    compile ring.sm
    run -0 reach x.model --engine explicit -o a.space
    [[ $output == *"1,200 states and 2,400 transitions"* ]]
    reach -q x.model --engine symbolic -o b.space
    cmp a.space b.space
}

@test "initial states are picked out of huge ranges without trying each value" {
    printf 'ctmc\nmodule m\n x : [0..1000000000];\n y : [0..1000000000];\nendmodule\n' >module.sm
    { cat module.sm; echo 'init x>999999996 & y<2 endinit'; } >x.sm
    compile x.sm
    run -0 reach x.model --engine explicit -m 64M
    [[ $output == *"8 initial states"* ]]
    { cat module.sm; echo 'init y<0 endinit'; } >x.sm
    compile x.sm
    run -1 reach x.model --engine explicit -m 64M
    [[ $output == *"no state satisfies"* ]]
}

@test "a limit on processor time ends the search, and leaves no file" {
    compile queues.sm -c K=999
    run -4 reach x.model --engine explicit --max-cpu-time 0.05
    [[ $output == *"raise --max-cpu-time"* && ! -e x.space && ! -e x.space.tmp ]]
    reach -q x.model --max-cpu-time 1h
}

@test "immediate transitions that never stop growing a variable are refused" {
    counter '\transition{grow}{ \condition{1} \action{ next->m = m + 1; } \weight{1} }'
    run reach x.model -m 32M
    [ "$status" -ne 0 ]
    [[ $output == *"vanishing states"*" m "* ]]
}

@test "the explicit engine names the place and the state of each kind of fault" {
    while IFS='|' read -r command message; do
        printf 'ctmc\nmodule m\n x : [0..3];\n [] x<2 -> (x'"'"'=x+1);\n %s\nendmodule\n' "$command" >x.sm
        compile x.sm
        run -1 reach x.model --engine explicit
        [[ $output == *"x.sm:5:"*"$message"*"(x=2)"*"2  line 4: x=2" ]]
    done <<'END'
[] x=2 -> (x'=x+2);|sets x to 4
[] x=2 -> (x'=x*x);|sets x to 4
[] true -> 1-x : true;|negative
[] true -> 1/(2-x) : true;|infinite
[] x*1073741824>0 -> true;|overflow
END
}

@test "a new reward or label leaves the space as it was; a new rate makes it stale" {
    cp "$DATA/reach/queues.sm" x.sm
    compile x.sm -c K=2
    reach -q x.model -o before.space
    printf 'rewards "jobs" true : a; endrewards\nlabel "idle" = a=0;\n' >>x.sm
    compile x.sm -c K=2
    reach -q x.model -o after.space
    cmp before.space after.space
    sed -i 's/-> 2 :/-> 3 :/' x.sm
    compile x.sm -c K=2
    run -1 partition before.space
    [[ $output == *stale* ]]
}

@test "a bare matrix larger than memory has its pairs, deadlocks and classes counted" {
    # Two rings of n states, each pair given twice and out of order; a state that enters both; and a deadlock.
    awk -v n=150000 'BEGIN {
        print 2 * n + 2, 4 * n + 3
        for (pass = 0; pass < 2; pass++)
            for (i = 2 * n - 1; i >= 0; i--)
                print i, i - i % n + (i + 1) % n, 1
        print 2 * n, 0, 1; print 2 * n, n, 1; print 2 * n, 2 * n + 1, 1
    }' >x.tra
    compile x.tra
    run -0 reach x.model -m 10M -o a.space
    [[ $output == *"300,002 states and 300,004 transitions"* ]]
    [[ $output == *"3 recurrent classes (1 absorbing state) and 1 transient state"* && $output == *"state 300001"* ]]
    reach -q x.model -o b.space
    cmp a.space b.space
}

@test "a model's machine code runs only for the user who built it" {
    export XDG_CACHE_HOME=$PWD/builder
    unset STEADY_NATIVE
    cat >x.mod <<'END'
\model{
  \header{ static int limit(int k) { int sum = 0; while (k > 0) sum += k--; return sum; } }
  \statevector{ \type{int}{n} } \initial{ n = 0; }
  \transition{up}{ \condition{n < limit(n + 2) && n < 6} \action{ next->n = n + 1; } \rate{1} }
  \transition{down}{ \condition{n > 0} \action{ next->n = n - 1; } \rate{2} }
}
END
    compile x.mod --native
    run -0 reach x.model
    [[ $output == *"7 states and 12 transitions"* ]]
    export XDG_CACHE_HOME=$PWD/stranger
    run -1 reach x.model
    [[ $output == *"gen --native"* ]]
    STEADY_NATIVE=1 reach -q x.model
}

@test "a transposed matrix has every entry reversed, shared or flat" {
    compile queues.sm -c K=39
    reach -q x.model | partition -q -m 14M --cut b
    msrpack -q x.plan
    [ "$("$UNIT/msr_transposed" x.msr t.msr)" = shared ]
    msrpack -q x.plan --flat
    [ "$("$UNIT/msr_transposed" x.msr t.msr)" = flat ]
}

@test "the sorter, sorted lists and the row builder agree with plain arrays" {
    unit_test explicit_sorting
}

@test "the classes of random graphs agree with their definition" {
    unit_test explicit_classes
}

@test "visits to random clusters of vanishing states balance, and traps are found" {
    unit_test explicit_vanishing
}
