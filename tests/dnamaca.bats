#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154
# The DNAmaca language.
load helper
unset STEADY_REDUCE
load formats

# switch ITEMS [SECTIONS]: a switch that goes on at rate 1, with more items in its model.
switch() {
    printf '\\model{ \\statevector{ int x; }\n\\transition{on}{ \\condition{!x} \\action{next->x = 1;} \\rate{1} }\n%s\n}\n%s\n' \
        "$1" "${2-}" >switch.mod
}
OFF='\transition{off}{ \condition{x} \action{next->x = 0;} \rate{3} }'

@test "state measures, count measures, priorities and postconditions" {
    # Birth rates 3, 3, 1 and death rates 1, 2, 3 give the probabilities 0.1, 0.3, 0.45 and 0.15.
    gives '1.65 0.7275 2*0.6 0.15' "$EXAMPLES/trunk.mod"
}

@test "-c replaces a constant, and a real one stays real" {
    # With one line and an offered load of 3 * 2, Erlang's formula gives 6/7. Integer division would give a rate of 0.
    gives '6/7 6/49 12/7 6/7' "$EXAMPLES/trunk.mod" -c lines=1,reserved=0,duration=2
    refused "$EXAMPLES/trunk.mod" lines -c line=1
}

@test "a cycle of vanishing states, a standard deviation and a distribution" {
    switch '\statevector{ \type{char}{toss} }
        \transition{start}{ \condition{x} \action{next->toss = 1;} \rate{4} }
        \transition{again}{ \condition{toss} \action{ } \weight{2} }
        \transition{stay}{ \condition{toss} \action{next->toss = 0;} \weight{1} }
        \transition{off}{ \condition{toss} \action{next->toss = next->x = 0;} \weight{3} }' \
        '\performance{ \statemeasure{it is on}{ \estimator{mean stddev } \expression{x} }
         \count_measure{again}{ \transition{again} } \countmeasure{all}{ \transition{all} } }'
    # It goes off at 4 * 3/4, so it is on a quarter of the time. One toss a unit of time is repeated (1/3) / (2/3) times.
    gives '1/4 sqrt(3/16) 1/2 3/4+1+1/2+1' switch.mod
    switch "$OFF" '\performance{ \statemeasure{x}{ \estimator{distribution} \expression{5 * x} } }'
    run -0 steady -q switch.mod --csv
    [[ $output == *,0.75*,0.2[45]* || $output == *,0.7499*,0.2[45]* ]]
}

@test "fragments have C's meaning" {
    local asked='' expression
    for expression in '7 / 2' '-7 / 2' '7 / 2.0' '(double) 7 / 2' '7 \% 4' '1 + (2 < 3)' '010' 'pow(2, -1)' '(int) 2.9' \
        '!0 + 1' '0 ? 1 / 0 : 5' 'sum * 2' '() ? 6 : 0' 'std::max(1, 2.5e0)' 'half' 'sign(-3) + 10 * sign(x + 1)'; do
        asked+="\\statemeasure{$expression}{ \\expression{$expression} }"
    done
    switch "$OFF"'\constant{sum}{1 + 2} \helpvalue{int}{half}{9 / 2.0}
        \header{ inline int sign(int v) { if (v < 0) return -1; else if (v == 0) { return 0; } return 1; } }' \
        "\\performance{ $asked }"
    gives '3 -3 3.5 3.5 3 2 8 0.5 2 2 5 5 6 2.5 4 9' switch.mod
    run -0 gen switch.mod
    [[ $output == *"the constant 'sum' is pasted in as text"* ]]
}

@test "an action reads the old state, and its statements run in order" {
    cat >swap.mod <<'END'
\model{
  \statevector{ \type{int}{a, b} } \initialstate{ a = 1; b = a + 1; }
  \transition{swap}{ \condition{} \rate{a} \action{
      int old = a; /* } */
      next->a = b; next->b = 0;
      if (a > 5) { } else if (a == 1) next->b += old; else { next->b = next->a; ++next->b; }
  } }
  \transition{never}{ \condition{1} \action{next->a = 99;} \rate{-1} }
}
\performance{ \statemeasure{b}{ \expression{b} } }
END
    # (1,2) is left at rate 1 and (2,1) at rate 2.
    gives '2*2/3+1/3' swap.mod
}

@test "ipc's header needs no compiler" {
    gives '3/4 3/2' "$DATA/dnamaca/process-algebra.mod"
}

@test "full C is compiled under --native, and only then" {
    refused "$DATA/dnamaca/full-c.mod" 'give --native'
    # Arrivals at 6 and service at 1, 3 and 6 give the weights 1, 6, 12 and 12.
    cp "$DATA/dnamaca/full-c.mod" 'a "b" $(c).mod'
    gives '66/31 72/31' 'a "b" $(c).mod' --native
    refused "$(edited "$DATA/dnamaca/full-c.mod" 's/sum += i/sum += j/')" 'edited.mod:9' --native
    CXX=./absent run gen --native "$DATA/dnamaca/full-c.mod"
    [[ $status != 0 && $output == *'needs a compiler'* ]]
}

@test "passage times, their densities and moments, and transient probabilities" {
    local ends='\sourcecondition{x == 0} \targetcondition{x == 1}' times='\t_start{0.5} \t_stop{1} \t_step{0.5}'
    switch "$OFF" "\\passage{ $ends $times } \\transient{ $ends $times } \\moment{ $ends \\max_moment{2} } \\passage{ }"
    gives '1-exp(-0.5) 1-exp(-1) exp(-0.5) exp(-1) (1-exp(-2))/4 (1-exp(-4))/4 1 2' switch.mod
}

@test "the time to come back to a state has the density of two steps" {
    # Steps at rates 1 and 3 add up to a time with the density 3/2 (e^-t - e^-3t).
    switch "$OFF" '\passage{ \sourcecondition{x == 0} \targetcondition{x == 0} \t_start{0} \t_stop{1} \t_step{1} }'
    gives '0 1-(3*exp(-1)-exp(-3))/2 0 3*(exp(-1)-exp(-3))/2' switch.mod
}

@test "a report interval gives a line of progress for so many sweeps" {
    switch "$OFF" '\solution{ \reportinterval{2} }'
    run -0 steady switch.mod --method power
    [[ $output == *"solving 2 sweeps, "* && $output != *"solving 3 sweeps, "* ]]
}

@test "a model that asks for nothing gets its means and throughputs" {
    printf '%s\n' '\model{ \statevector{ \type{short}{P} } \initial{ P = 0; }' \
        '\transition{up}{ \condition{P == 0} \action{ next->P = 1; } \rate{1.0} }' \
        '\transition{down}{ \condition{P > 0} \action{ next->P = 0; } \rate{3.0} } }' >bare.mod
    gives '1/4 3/4 3/4' bare.mod
}

@test "the generation and solution sections are defaults" {
    switch "$OFF" '\generation{ \maxstates{1} }'
    run steady switch.mod
    [[ $status != 0 && $output == *max-states* ]]
    switch "$OFF" '\generation{ \maxstates{1} } \solution{ \method{grassman} \accuracy{1e-9} \relaxparameter{dynamic} }'
    steady -q switch.mod --max-states 2 --json | jq -e '.method == "gth"'
    steady -q switch.mod --max-states 2 --method gs --json | jq -e '.method == "gs"'
}

@test "a report style and a start vector are honoured" {
    switch "$OFF" '\generation{ \reportstyle{none} } \solution{ \startvector{old.vec} }'
    run -0 steady switch.mod -w first
    [[ $output == *'start vector is passed over'* && $output != *reach:* ]]
    cp first/switch.vec old.vec
    run -0 steady switch.mod
    [[ $output == *gsoc:*old.vec* && $output != *'passed over'* ]]
}

@test "output files land in the current directory, and replace only their own kind" {
    switch "$OFF" '\performance{ \statemeasure{on}{ \expression{x} } } \outputoptions{ \statelist{../states}
        \steadystatevector{pi} \transitionmatrix{q.mtx} \performanceresults{notes} }'
    echo precious >notes
    steady -q switch.mod
    [[ $(<notes) == precious && $(tail -n 1 states) == '1:(1)' && ! -e ../states ]]
    close_to "$(tail -n 1 pi)" 0.25 1e-6
    rm notes
    sed -i 's/rate{3}/rate{4}/' switch.mod
    steady -q switch.mod
    grep -q '^2 2 -4$' q.mtx
    grep -q 'on  *0\.2' notes
}

@test "a broken invariant and a value beyond its type are reported" {
    switch "$OFF"'\invariant{x < 1}'
    run -1 steady switch.mod
    [[ $output == *"the invariant 'x < 1' does not hold"* ]]
    switch '\statevector{ char c; } \transition{up}{ \action{next->c += 100;} \rate{1} }'
    run -1 steady switch.mod
    [[ $output == *200* ]]
}

@test "mistakes are named, with their place" {
    local trunk=$EXAMPLES/trunk.mod
    refused "$(edited "$trunk" 's/{urgent} }/{urgnt} }/')" "27:82: error: unknown name 'urgnt'; did you mean 'urgent'?"
    refused "$(edited "$trunk" 's/\\weight/\\wieght/')" 'did you mean \weight?'
    refused "$(edited "$trunk" 's/{busy > 0}/{busy % 2}/')" "write \\% for C's remainder"
    refused "$(edited "$trunk" 's/next->busy--/busy--/')" 'assign to next->busy'
    refused "$(edited "$trunk" 's/{busy > 0}/{busy = 1}/')" 'to compare, write =='
    refused "$(edited "$trunk" 's/{lines}{3}/{lines}{1 + lines}/')" 'in terms of itself'
    refused "$(edited "$trunk" 's/{char}/{double}/')" 'must have an integer type'
    refused "$(edited "$trunk" 's/busy = 0/busy = [pipe.Marking@1]/')" 'Java object'
    refused "$(edited "$trunk" 's/transition{refuse} /transition{refuze} /')" "no transition 'refuze'"
}

@test "deep nesting and runaway constants are refused quickly" {
    switch "\\invariant{ $(printf '%05000d' 0 | tr 0 '(')1 }"
    refused switch.mod nesting
    switch "\\constant{c0}{1} $(for i in {1..60}; do echo "\\constant{c$i}{(c$((i - 1)) + c$((i - 1)))}"; done) \\invariant{c60}"
    refused switch.mod 'too much text'
}
