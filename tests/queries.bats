#!/usr/bin/env bats
# Properties that need a solve of their own, several recurrent classes, and proved bounds.
load helper

CHAINS=$DATA/queries

# solve MODEL OPTION...: leaves the report in report.json.
solve() {
    steady "$CHAINS/$1" "${@:2}" -q --json >report.json
}

# measure_is INDEX EXPECTED: EXPECTED, a jq expression, lies within the measure's error, and that is within 1e-6.
measure_is() {
    jq -e ".measures[$1] as \$m | ($2) as \$x |
        (\$m.value - \$x | fabs) <= \$m.error + 1e-14 * (\$x | fabs) and \$m.error <= 1e-6 * (\$x | fabs)" report.json ||
        { jq -c ".measures[$1], ($2)" report.json && false; }
}

# values_are JSON: the measures have exactly these values.
values_are() {
    [ "$(jq -c '[.measures[].value]' report.json)" = "$1" ] || { jq -c .measures report.json && false; }
}

# bounds_hold INDEX EXPECTED: the proved bounds hold EXPECTED, and lie within 1e-5 of each other.
bounds_hold() {
    jq -e ".measures[$1] as \$m | ($2) as \$x |
        \$m.lower <= \$x and \$x <= \$m.upper and \$m.upper - \$m.lower <= 1e-5 * (\$x | fabs)" report.json ||
        { jq -c ".measures[$1], ($2)" report.json && false; }
}

# The mean time until all of units.sm is down, by the birth-death recurrence t(k) = (1 + k t(k - 1)) / ((12 - k) a).
time_to_total_failure() {
    echo "reduce range(12) as \$k ([0, 0]; ((1 + \$k * .[0]) / ((12 - \$k) * $1)) as \$t | [\$t, .[1] + \$t]) | .[1]"
}

@test "time-bounded properties of a switch have their closed forms" {
    solve switch.sm -c a=1,b=3 -p 'P=? [F<=2 down]' -p 'P=? [F<=0.5 down]' -p 'P=? [G<=2 !down]' \
        -p 'R{"down"}=? [I=0.5]' -p 'P=? [F[0.5,0.5] down]' -p 'R{"down"}=? [C<=2]' -p 'R{"failures"}=? [C<=2]' \
        -p 'P=? [!down U[1,2] down]' -p 'P=? [!down U>=1 down]' -p 'P=? [F[1,2] down]'
    measure_is 0 '1 - (-2 | exp)'
    measure_is 1 '1 - (-0.5 | exp)'
    measure_is 2 '-2 | exp'
    measure_is 3 '(1 - (-2 | exp)) / 4'
    measure_is 4 '(1 - (-2 | exp)) / 4'
    measure_is 5 '(2 - (1 - (-8 | exp)) / 4) / 4'
    measure_is 6 '2 - (2 - (1 - (-8 | exp)) / 4) / 4'
    measure_is 7 '(-1 | exp) - (-2 | exp)'
    measure_is 8 '-1 | exp'
    measure_is 9 '1 - (3 + (-4 | exp)) / 4 * (-1 | exp)'
}

@test "negative rewards are subtracted" {
    solve switch.sm -c a=1,b=3 -p 'R{"profit"}=? [I=0.1]' -p 'R{"profit"}=? [F !down {down}]'
    measure_is 0 '2 - 9 * (1 - (-0.4 | exp)) / 4'
    measure_is 1 '-7 / 3'
}

@test "a time bound of zero asks about the initial state" {
    solve switch.sm -c a=1,b=3 -p 'P=? [F<=0 down]' -p 'P=? [F<=0 !down]' -p 'R{"time"}=? [C<=0]'
    values_are '[0,1,0]'
}

@test "a tiny timed probability keeps its relative accuracy" {
    solve units.sm -c a=1e-3 -p 'P=? [F[1,1] down=12]'
    measure_is 0 'pow(0.001 / 1.001 * (1 - (-1.001 | exp)); 12)'
}

@test "so does the probability that something never happens" {
    solve switch.sm -c a=1,b=3 -p 'P=? [G<=200 !down]' -p 'P=? [G[1,101] !down]' -p 'P>0 [G<=200 !down]'
    measure_is 0 '-200 | exp'
    measure_is 1 '(3 + (-4 | exp)) / 4 * (-100 | exp)'
    jq -e '.measures[2].value' report.json
    solve ruin.pm -c N=100,start=2,p=0.25 -p 'P=? [G n>0]'
    measure_is 0 '8 / (pow(3; 100) - 1)'
}

@test "a steady state ends uniformisation early" {
    solve units.sm -c a=0.5 -p 'R{"down"}=? [I=1e12]' -p 'R{"down"}=? [C<=1e12]'
    measure_is 0 4
    measure_is 1 '4e12 - 4 / 1.5'
    jq -e '.sweeps < 2000' report.json
}

@test "a slow drift is not taken for a steady state" {
    # Each step changes the answer by less than 1e-8. The units only make the chain fast, and too large to square.
    { cat "$CHAINS/units.sm" && echo "module slow y : bool; [] !y -> 1e-7 : (y'=true); endmodule"; } >drift.sm
    steady drift.sm -c a=1 -p 'P=? [F<=1e6 y]' -q --json >report.json
    measure_is 0 '1 - (-0.1 | exp)'
    jq -e '.sweeps < 2000' report.json
}

@test "a small stiff chain is solved over any time" {
    cat >wear.sm <<'END'
ctmc
module fast x : bool; [] true -> 1e4 : (x'=!x); endmodule
module slow y : [0..2]; [] y<2 -> 1e-9 : (y'=y+1); endmodule
rewards y=0 : 1; endrewards
END
    steady wear.sm -p 'P=? [F<=1e9 y=2]' -p 'P=? [F<=2e9 y=2]' -p 'R=? [C<=1e9]' -p 'P=? [y=0 U[1e9,2e9] y=1]' \
        -q --json >report.json
    measure_is 0 '1 - 2 * (-1 | exp)'
    measure_is 1 '1 - 3 * (-2 | exp)'
    measure_is 2 '1e9 * (1 - (-1 | exp))'
    measure_is 3 '(-1 | exp) - (-2 | exp)'
}

@test "the gambler's ruin has its closed forms, also where winning is hopeless" {
    solve ruin.pm -c N=100,start=2,p=0.25 -p 'P=? [F n=N]' -p 'P=? [F n=0]' -p 'R{"steps"}=? [F n=0|n=N]' \
        -p 'R{"games"}=? [C]' -p 'S=? [n=N]'
    measure_is 0 '8 / (pow(3; 100) - 1)'
    measure_is 1 1
    measure_is 2 4
    measure_is 3 4
    measure_is 4 '8 / (pow(3; 100) - 1)'
}

@test "a reward is infinite where its goal may be missed" {
    solve ruin.pm -c N=4,start=2,p=0.5 -p 'R{"steps"}=? [F n=N]' -p 'R{"steps"}=? [C]' -p 'R{"steps"}=? [F n=2]'
    values_are '["inf","inf",0]'
}

@test "step bounds count steps" {
    solve ruin.pm -c N=4,start=2,p=0.25 -p 'P=? [X n=3]' -p 'P=? [F<=3 n=0]' -p 'P=? [F<=4 n=0]' \
        -p 'P=? [n>=2 U[1,3] n=1]' -p 'R{"games"}=? [I=2]' -p 'R{"games"}=? [C<=3]' -p 'P=? [F<2 n=0]'
    measure_is 0 '1 / 4'
    measure_is 1 '9 / 16'
    measure_is 2 '9 / 16 * (1 + 3 / 8)'
    measure_is 3 '3 / 4 * (1 + 3 / 16)'
    measure_is 4 '3 / 8'
    measure_is 5 '2 + 3 / 8'
    measure_is 6 0
}

@test "thresholds of 0 and 1 are decided" {
    solve ruin.pm -c N=400,start=2,p=0.1 -p 'P>=1 [F n=0|n=N]' -p 'P>=1 [F n=0]' -p 'P>0 [F n=N]' \
        -p 'P>=1 [F<=1 n!=2]' -p 'P>=1 [X n!=2]' -p 'P>=1 [G n<=N]' -p 'P<=0 [n>1 U n=0]'
    values_are '[true,false,true,true,true,true,true]'
}

@test "properties nest, and filters reduce them" {
    # In a fair game the chance to win from n is n / N.
    solve ruin.pm -c N=10,start=2,p=0.5 -p 'P=? [F P>0.45 [F n=N]]' -p 'filter(max, P=? [F n=N], n<8)' \
        -p 'filter(avg, P=? [F n=N])' -p 'filter(count, P>0.25 [F n=N])' -p 'filter(first, P=? [F n=N], n>2)' \
        -p 'filter(sum, n, filter(argmax, R{"games"}=? [C]))' -p 'filter(range, P=? [F n=N], n>0 & n<N)' \
        -p 'filter(forall, P>=1 [F n=0|n=N])' -p 'filter(state, P=? [F n=N], n>2)'
    measure_is 0 '2 / 5'
    measure_is 1 0.7
    measure_is 2 0.5
    measure_is 3 8
    measure_is 4 0.3
    measure_is 5 5
    jq -e '.measures[6] | (.min - 0.1 | fabs) < 1e-9 and (.max - 0.9 | fabs) < 1e-9' report.json
    jq -e '.measures[7].value == true and (.measures[8].skipped | test("one state"))' report.json
}

@test "a nested threshold that cannot be decided widens the error" {
    # From n=5 the chance is exactly 1/2, so the answer is 2/5 or 2/6.
    solve ruin.pm -c N=10,start=2,p=0.5 -p 'P=? [F P>=0.5 [F n=N]]'
    jq -e '.measures[0] | .value - .error <= 2 / 6 and .value + .error >= 2 / 5' report.json
}

@test "a mean time to failure is right by iteration, however stiff the chain" {
    for a in 1 0.01; do
        solve units.sm -c a=$a -p 'R{"time"}=? [F down=12]' -p 'P=? [down>0 U down=12 {d1=1 & down=1}]'
        measure_is 0 "$(time_to_total_failure $a)"
        measure_is 1 "1 / ([foreach range(1; 12) as \$k (1; . * \$k / ((12 - \$k) * $a))] | add + 1)"
    done
}

@test "a solve that is cut short says so" {
    run steady "$CHAINS/units.sm" -c a=1 -p 'R{"time"}=? [F down=12]' --max-sweeps 5 -w .
    [ "$status" -eq 3 ]
    run steady "$CHAINS/units.sm" -c a=1 -p 'R{"time"}=? [I=3] + R{"down"}=? [I=3]' --max-sweeps 5 -w .
    [ "$status" -eq 3 ]
}

@test "every storage mode gives the same answers and bounds" {
    for storage in matrix vector complete; do
        solve units.sm -c a=1 --storage $storage --certify \
            -p 'R{"time"}=? [F down=12]' -p 'R{"down"}=? [I=0.5]' -p 'P=? [down<12 U<=0 down=0]' -p 'S=? [down=1]'
        measure_is 0 "$(time_to_total_failure 1)"
        measure_is 1 '6 * (1 - (-1 | exp))'
        measure_is 2 1
        bounds_hold 3 '12 / 4096'
    done
}

@test "recurrent classes are weighted by the chance of reaching them, be they few or many" {
    for count in 3 30; do
        solve fork.sm -c C=$count -p 'S=? [on]' -p 'S=? [c=C]' --certify
        on="[range(1; $count) | . / (. + 1) / pow(3; .)] | add + $count / ($count + 1) * 1.5 / pow(3; $count)"
        measure_is 0 "$on"
        bounds_hold 0 "$on"
        measure_is 1 "1.5 / pow(3; $count)"
        bounds_hold 1 "1.5 / pow(3; $count)"
    done
}

@test "several initial states give a range" {
    solve starts.sm -p 'S=? [s=3]' -p 'P=? [F s=4]' -p 'S>0.1 [s=3]' -p 'S>0.3 [s=3]' -p 'P=? [F s>1]'
    jq -e '.measures[0] | .value == null and (.min - 3 / 16 | fabs) < 1e-6 and (.max - 15 / 32 | fabs) < 1e-6' report.json
    jq -e '.measures[1] | .value == null and (.min - 1 / 4 | fabs) < 1e-6 and (.max - 5 / 8 | fabs) < 1e-6' report.json
    jq -e '[.measures[2:][].value] == [true, false, 1]' report.json
}

@test "certified bounds hold a measure of 1e-24 closely" {
    solve units.sm -c a=0.01 --certify -p 'S=? [down=12]' -p 'R{"down"}=? [S]'
    bounds_hold 0 'pow(1 / 101; 12)'
    bounds_hold 1 '12 / 101'
}

@test "certified bounds hold even where the long-run vector is poor" {
    solve units.sm -c a=0.25 --certify --method power --stop change -e 0.01 -p 'R{"down"}=? [S]'
    jq -e '.measures[0] | .lower <= 2.4 and 2.4 <= .upper' report.json
}

@test "certification stays quick on long queues" {
    # Two queues of their own, each with pi(n) proportional to 0.98^n.
    cat >queues.sm <<'END'
ctmc
module first n : [0..199]; [] n<199 -> 0.98 : (n'=n+1); [] n>0 -> 1 : (n'=n-1); endmodule
module second = first [n=m] endmodule
END
    steady queues.sm --certify -p 'S=? [n=0 & m=0]' -q --json >report.json
    bounds_hold 0 'pow(0.02 / (1 - pow(0.98; 200)); 2)'
    jq -e '.sweeps < 1000' report.json
}

@test "certification refuses a space that may lack states" {
    run steady "$CHAINS/units.sm" -c a=1 --engine explicit --hash-compaction --certify -p 'S=? [down=1]'
    [ "$status" -eq 2 ]
    [[ $output == *"hash compaction"* ]]
}

@test "passage times round a cycle are Erlang variables" {
    solve cycle.mod
    measure_is 0 '1 - 5 * (-2 | exp)'
    measure_is 1 '1 - 13 * (-4 | exp)'
    measure_is 2 '4 * (-2 | exp)'
    measure_is 3 '16 * (-4 | exp)'
    measure_is 4 1
    measure_is 5 1.5
    measure_is 6 '(1 + 2 * (-3 | exp) * (3 | sqrt | cos)) / 3'
}

@test "a passage starts from its sources by their departures, and may be cut off" {
    # Every source is left equally often. From p=0 the passage is an exponential stay at rate 1, then p=1's at rate 2;
    # that ends at the target or in the excluded state, with equal chances.
    cat >branch.mod <<'END'
\model{
  \statevector{ \type{short}{p} }
  \initial{ p = 0; }
  \transition{start}{ \condition{p == 0} \action{ next->p = 1; } \rate{1} }
  \transition{win}{ \condition{p == 1} \action{ next->p = 2; } \rate{1} }
  \transition{lose}{ \condition{p == 1} \action{ next->p = 3; } \rate{1} }
  \transition{again}{ \condition{p > 1} \action{ next->p = 0; } \rate{5} }
}
\passage{ \sourcecondition{p < 2} \targetcondition{p == 2} \excludedcondition{p == 3} \t_start{1} \t_stop{1} \t_step{1} }
\moment{ \sourcecondition{p < 2} \targetcondition{p == 2} \excludedcondition{p == 3} \max_moment{1} }
END
    steady branch.mod -q --json >report.json
    measure_is 0 '(pow(1 - (-1 | exp); 2) + 1 - (-2 | exp)) / 4'
    measure_is 1 '(-1 | exp) / 2'
    measure_is 2 '(1.5 + 0.5) / 2'
}

@test "periodic classes of a discrete-time chain get their time averages" {
    cat >cycles.pm <<'END'
dtmc
module cycles
  s : [0..5];
  [] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=3);
  [] s=1 | s=2 -> (s'=3-s);
  [] s>2 -> (s'=s=5 ? 3 : s+1);
endmodule
END
    steady cycles.pm -p 'S=? [s=1]' -p 'S=? [s=4]' -p 'P=? [F=1001 s=4]' -p 'P=? [X S>0.3 [s=1]]' -q --json >report.json
    measure_is 0 '1 / 8'
    measure_is 1 '1 / 4'
    measure_is 2 '3 / 4'
    measure_is 3 '1 / 4'
}

@test "--time stores the distribution at each time" {
    gen "$CHAINS/switch.sm" -c a=1,b=3 -o s.model | reach -q | partition -q | msrpack -q | gsoc -q --time 0:0.5:1,1e6
    for time in 0.5 1 1000000; do
        down=$(msrdump s.vec --vector "t=$time" --to txt | tail -n 1 | awk '{ print $NF }')
        close_to "$down" "$(jq -n "(1 - (-4 * $time | exp)) / 4")" 1e-6
    done
    run gsoc s.msr --time 1,-2
    [ "$status" -eq 2 ]
}

@test "timed and unbounded properties of the public models agree with the reference values" {
    need_models
    # One run for each model and its constants. The larger instances repeat the smaller ones' properties.
    awk -F '\t' '$4 ~ /timed|unbounded/ && !($1 ~ /mapk/ && $2 !~ /N=1/) && $2 !~ /N=16,T/' "$MODELS/reference.tsv" >rows
    [ -s rows ]
    while read -r model constants; do
        awk -F '\t' -v model="$model" -v constants="$constants" '$1 == model && $2 == constants' rows >group
        cut -f 3 group | while read -r file; do cat "$MODELS/${model%/*}/$file"; done | awk '!/^const/ || !seen[$0]++' >all.props
        options=()
        [ "$constants" = - ] || options=(-c "$constants")
        steady "$MODELS/$model" all.props "${options[@]}" -q --json >report.json
        jq -e --argjson expected "[$(cut -f 5 group | paste -sd ,)]" '[.measures, $expected] | transpose |
            all((.[0].value - .[1] | fabs) <= .[0].error + 1e-8 * .[1] + 1e-9 and .[0].error <= 1e-6 * .[0].value)' \
            report.json || { echo "$model $constants" && jq -c .measures report.json && false; }
    done < <(cut -f 1,2 rows | sort -u)
}

@test "a tiny measure in one class keeps its relative accuracy beside another class" {
    cat >two.sm <<'END'
ctmc
module fork
  c : [0..2];
  [] c=0 -> 1 : (c'=1) + 3 : (c'=2);
endmodule
module ring
  r : [0..26];
  [] c=2 -> 1 : (r'=mod(r+1, 27));
endmodule
module queue
  n : [0..29];
  [] n<29 -> 2e-9 : (n'=n+1);
  [] n>0 -> 1e-7 : (n'=n-1);
endmodule
END
    steady two.sm -q --json -p 'S=? [c=2 & r=5 & n=29]' >report.json
    measure_is 0 '0.75 / 27 * 0.98 * pow(0.02; 29)'
    jq -e '.measures[0] | .error <= 1e-6 * .value' report.json
}
