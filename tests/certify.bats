#!/usr/bin/env bats
# --certify: the bounds hold the value of the model as written, and no estimate goes beyond them.
# shellcheck disable=SC2016,SC2154
load helper
load solver
export STEADY_THREADS=1

# holds JSON WIDTH EXPECTED...: each measure's bounds hold this value, and are at most so wide relative to it; and its
# error reaches both. An expected value is a jq expression in which nothing cancels, so it is good to 1e-15.
holds() {
    local IFS=,
    jq -e "[${*:3}] as \$exact | (.measures | length) == (\$exact | length), (.measures | to_entries[] |
        \$exact[.key] as \$x | .value | .lower <= \$x * (1 + 1e-15) and .upper >= \$x * (1 - 1e-15) and
        .upper - .lower <= $2 * \$x and ([.upper - .value, .value - .lower] | max) <= .error)" <<<"$1"
}

# proves WIDTH EXPECTED ARGUMENT...
proves() {
    local report
    report=$(steady -q --json --certify "${@:3}")
    holds "$report" "$1" "$2"
}

# flip DECLARATIONS RATE [MORE]: x goes from 1 to 2 at this rate r, and back at rate 1. It is 2 for r / (1 + r).
flip() {
    printf '%s\n' ctmc "$1" "module m x : [1..2]; [] x=1 -> $2 : (x'=2); [] x=2 -> 1 : (x'=1); endmodule" "${3:-}" >flip.sm
}

# counter RATE: the same in DNAmaca, where a variable has no range to make a table over.
counter() {
    printf '%s\n' '\model{ \constant{c}{0.999999999} \statevector{ \type{int}{x} } \initial{ x = 1; }' \
        "\\transition{up}{ \\condition{x == 1} \\action{ next->x = 2; } \\rate{$1} }" \
        '\transition{down}{ \condition{x == 2} \action{ next->x = 1; } \rate{1} } }' >counter.mod
}

# gate K LOAD: b moves only while two queues are full, and is at 0, 1 or 2 in the ratio 4 : 2 : 1, being reversible.
gate() {
    echo 'ctmc module m b : [0..2];'
    for q in p q r; do
        echo "$q : [0..$1];"
    done
    for q in p q r; do
        echo "[] $q<$1 -> $2 : ($q'=$q+1); [] $q>0 -> 1 : ($q'=$q-1);"
    done
    echo "[] p=$1 & q=$1 & b<2 -> 0.5 : (b'=b+1); [] p=$1 & q=$1 & b>0 -> 1 : (b'=b-1); endmodule"
}

@test "a rate that is a small difference keeps its digits, however it is written" {
    local rate
    for rate in '1-c' 'gap' 'rest' '1-given' '1-third*3+1e-12' '(x=1 ? 1-c : 5)' '1-c*x' '1-pow(c,x)' 'x-c'; do
        flip 'const double c = 0.999999999999; const double gap = 1 - c; formula rest = 1 - c;
              const double given; const double third;' "$rate"
        proves 1e-6 '1e-12 / (1 + 1e-12)' flip.sm -c given=0.999999999999,third=1/3 -p 'S=? [x=2]'
    done
    flip 'const double c = 0.99999999999999999999999;' '1-c*x' # in doubles, c is 1
    proves 1e-6 1e-23 flip.sm -p 'S=? [x=2]'
    flip '' '1-pow(1-1e-13, 1000*x)' # 1e-10 - 499500e-26, and then less than 1e-30
    proves 1e-6 '(1e-10 - 499500e-26) / (1 + 1e-10)' flip.sm -p 'S=? [x=2]'
}

@test "so it does without --certify, and in time bounds, reachability and rewards" {
    flip 'const double c = 0.999999999999;' '1-c' 'rewards x=1 : 1-c; x=2 : 2-2*c*(x-1); endrewards'
    run -0 steady -q --json flip.sm -p 'S=? [x=2]' -p 'R=? [S]' -p 'S=? [x=1] * (1-c)' -p 'P=? [F<=1-c x=2]'
    measures_are "$output" 1e-10 1e-12 1e-12 1e-12 1e-24
    run -0 steady -q --json --certify flip.sm -p 'P=? [F<=1e12 x=2]' -p 'T=? [F x=2]' -p 'R=? [F x=2]' -p 'R=? [C<=1]'
    holds "$output" 1e-5 '1 - (-1 | exp)' 1e12 1 '1e-12 * (1 + 1e-12 * (-1 | exp))'
}

@test "the last probability of a DTMC is what the others leave, even if that is nothing" {
    echo "dtmc const double p; const double q; module m x : [0..3];
          [] x=0 -> p : (x'=1) + q : (x'=2) + 1-p-q : (x'=3); [] x>0 -> true; endmodule" >die.pm
    proves 1e-6 1e-13 die.pm -c p=0.7,q=0.2999999999999 -p 'P=? [F x=3]'
    for constants in p=0.7,q=0.3 p=0.9,q=0.1; do # in doubles, 6e-17 and -3e-17 are left
        run -0 steady -q --json --certify die.pm -c $constants -p 'P=? [F x=3]'
        jq -e '.measures[0] | .value == 0 and .upper == 0' <<<"$output"
    done
}

@test "JANI, DNAmaca and nets keep the digits too" {
    echo '{"jani-version": 1, "name": "-1", "type": "ctmc",
      "constants": [{"name": "c", "type": "real", "value": 9.99999999999e-1}],
      "variables": [{"name": "x", "initial-value": 1,
                     "type": {"kind": "bounded", "base": "int", "lower-bound": 1, "upper-bound": 2}}],
      "automata": [{"name": "m", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [
        {"location": "l", "rate": {"exp": {"op": "ite", "if": {"op": "=", "left": "x", "right": 1},
                                           "then": {"op": "-", "left": 1, "right": "c"}, "else": 1}},
         "destinations": [{"location": "l",
                           "assignments": [{"ref": "x", "value": {"op": "-", "left": 3, "right": "x"}}]}]}]}],
      "system": {"elements": [{"automaton": "m"}]}}' >flip.jani
    proves 1e-6 '1e-12 / (1 + 1e-12)' flip.jani -p 'S=? [x=2]'
    counter '1 - exp(-1e-12)'
    proves 1e-6 '1e-12 / (1 + 1.5e-12)' counter.mod -p 'S=? [x=2]'
    # A token leaves a at rate 1, and comes back at once unless the small weight wins.
    echo '<project><gspn name="n"><nodes><constant name="c" consttype="REAL" value="0.999999999999"/>
      <place name="a" marking="1"/><place name="v"/><place name="b"/>
      <transition name="go" type="EXP" delay="1"/><transition name="back" type="EXP" delay="1"/>
      <transition name="stay" type="IMM" weight="c"/><transition name="slip" type="IMM" weight="1 - c"/></nodes><edges>
      <arc tail="a" head="go" kind="INPUT"/><arc tail="go" head="v" kind="OUTPUT"/>
      <arc tail="v" head="stay" kind="INPUT"/><arc tail="stay" head="a" kind="OUTPUT"/>
      <arc tail="v" head="slip" kind="INPUT"/><arc tail="slip" head="b" kind="OUTPUT"/>
      <arc tail="b" head="back" kind="INPUT"/><arc tail="back" head="a" kind="OUTPUT"/></edges></gspn></project>' >n.pnpro
    run -0 steady -q --json --certify n.pnpro --mean b --throughput slip
    jq -e '.measures | length >= 2' <<<"$output"
    holds "$(jq '.measures |= .[-2:]' <<<"$output")" 1e-6 '1e-12 / (1 + 1e-12)' '1e-12 / (1 + 1e-12)'
}

@test "guards and integers keep their values from doubles" {
    echo "ctmc module m x : [0..9]; [] (x+1)*0.1 <= 0.3 -> floor(0.3/0.1) : (x'=x+1); endmodule" >guard.sm
    run -0 steady -q --json guard.sm -p 'filter(max, x)' -p 'T=? [F x=2]' # 3 * 0.1 > 0.3 and 0.3 / 0.1 < 3
    measures_are "$output" 1e-9 2 1
}

@test "digits that cannot be restored widen the proof" {
    counter '1 - c * x' # off by 3e-8 in doubles
    run -0 steady -q --json --certify counter.mod -p 'S=? [x=2]' -p 'T=? [F x=2]' -p 'P=? [F<=1 x=2]'
    holds "$output" 2e-6 '1e-9 / (1 + 1e-9)' 1e9 '1e-9 - 5e-19'
    counter 1
    proves 1e-6 1.5e-9 counter.mod --mean 'x - c * x'
}

@test "bounds that will not narrow give status 3, the interval, the proved error and advice that works" {
    counter '1 - 0.999999999999 * x' # off by 2e-5
    gen -q counter.mod -p 'S=? [x=2]' | reach -q | partition -q | msrpack -q
    run -3 gsoc --certify counter.msr
    [[ $output == *'solving on'*'would not narrow'*'S=? [x=2]'*'lies within ['*'a rate loses digits'* ]]
    [[ $output =~ \;\ -e\ ([0-9.e-]+)\ asks ]]
    local epsilon=${BASH_REMATCH[1]}
    holds "$(measure -q --json --unconverged counter.vec.part)" 1e-3 '1e-12 / (1 + 1e-12)'
    proves 1e-3 '1e-12 / (1 + 1e-12)' counter.mod -p 'S=? [x=2]' -e "$epsilon"
}

@test "a rate with no digit left is refused by its place and state, and an exact 0 is not" {
    counter '0.1 * 3 * x - 0.3'
    run -1 steady --certify counter.mod -p 'S=? [x=2]'
    [[ $output == *'counter.mod:2:'*'in state (x=1)'*'--certify can prove nothing'* ]]
    counter '1 - 0.1 * (x + 9)'
    proves 1e-6 1 counter.mod -p 'S=? [x=1]'
}

@test "a mean whose terms cancel to 0 is proved near 0, with status 0" {
    gate 5 0.5 >gate.sm
    run -0 --separate-stderr steady --json --certify gate.sm --mean 'p - q' --mean '0.7 * b - 0.4'
    jq -e '.measures | length == 2, (.[] | .lower <= 0 and .upper >= 0 and .upper - .lower < 1e-6)' <<<"$output"
}

@test "parts that exchange next to nothing are proved: by the Poisson equation, or else by cycles" {
    gate 14 0.5 >gate.sm # the gate is open for 1e-9 of the time
    proves 2e-6 4/7 gate.sm -p 'S=? [b=0]'
    gate 14 0.1 >gate.sm # and here for 1e-28
    run -0 --separate-stderr steady -v --json --certify gate.sm -p 'S=? [b=0]'
    holds "$output" 2e-6 4/7
    [[ $stderr == *'cycles through'* ]]
}

# small_queues N: so many independent queues of three places, each full for 1/15 of the time.
small_queues() {
    echo "ctmc module a x1 : [0..3]; [] x1<3 -> 1 : (x1'=x1+1); [] x1>0 -> 2 : (x1'=x1-1); endmodule"
    for ((i = 2; i <= $1; i++)); do echo "module m$i = a[x1=x$i] endmodule"; done
}

@test "a tiny mean, whose rounding fills its bounds, is still proved from floats" {
    small_queues 8 >m.sm
    run -0 --separate-stderr steady m.sm -p "S=? [$(printf 'x%d=3 & ' {1..8}) true]" --reduce never --certify --json -v
    holds "$output" 1e-6 '1 / 2562890625'
    [[ $stderr == *"by sweeps in floats"* && $stderr != *"by sweeps: "* ]]
}

@test "a chain that mixes well is proved from floats, in the memory of eight vectors" {
    need_plain_build
    small_queues 11 >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [x1=0 & x9=3]' --reduce never --certify --json -v
    holds "$output" 1e-6 '8 / 225'
    [[ $stderr == *"by sweeps in floats"* && $stderr != *"by sweeps: "* ]]
    jq -e '.peak_memory_bytes < 8 * 8 * .states + 24e6' <<<"$output"
}

@test "the bounds correct a long-run vector that has stopped far too early" {
    gate 14 0.3 >gate.sm
    run -0 steady -q --json gate.sm -p 'S=? [b=0]' --method gs --stop change
    jq -e '(.measures[0].value - 4 / 7 | fabs) > 0.01' <<<"$output"
    proves 2e-6 4/7 gate.sm -p 'S=? [b=0]' --method gs --stop change
}

@test "a probability that the graph shows to be below 1 is proved so, however near" {
    echo "dtmc module m x : [0..2]; [] x=0 -> 0.5 : true + 0.5 : (x'=1) + 1e-30 : (x'=2); endmodule" >near.pm
    steady -q near.pm --certify --json -p 'P>=1 [F x=1]' -p 'P=? [F x=1]' >report
    jq -e '.measures[0].value == false and .measures[1].upper == 1' report
}
