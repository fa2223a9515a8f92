#!/usr/bin/env bats
# The symbolic engine and the two-layer builder. Work that is quadratic in the long domains here would not finish.
# shellcheck disable=SC2154
load helper

# explore [GEN_OPTION...]: runs the symbolic engine on x.sm, and leaves its report without commas in $report.
explore() {
    gen -q x.sm -o x.model "$@" >/dev/null
    run --separate-stderr reach --engine symbolic -m 1G x.model
    report=${stderr//,/}
    echo "$report"
}

@test "random models have the states, classes, faults and matrix that the explicit engine finds, at every cut" {
    unit_test symbolic_random
}

@test "rates in proportion share a leaf, however their constants are written" {
    cat >x.sm <<'END'
ctmc
module m
  x : [0..30] init 30; y : [0..99] init 99;
  [] x>0 & y>0 -> x*y/30 : (x'=x-1) & (y'=y-1);
  [] x<30 & y<99 -> 2*(30-x) : (x'=x+1) & (y'=y+1);
  [] y>0 -> y : (y'=y-1);
  [] y<99 -> 10 : (y'=y+1);
endmodule
rewards true : x; endrewards
END
    gen -q x.sm --order declared -p 'R=? [S]' | reach -q | partition -q --cut y | msrpack -q
    msrdump --json x.msr | jq -e '.blocks == 31 and .leaves == 3'
    # y is Poisson with mean 10, but for a tail of 1e-60. Each x is bound with odds of (10 / 30) / 2: 30 * 6 / 7 are free.
    close_to "$(gsoc -q x.msr | measure -q --json | jq '.measures[0].value')" 25.7142857 1e-5
}

@test "integers that a real keeps apart do not overflow when it is taken out" {
    cat >x.sm <<'END'
ctmc
module m
  a : [0..1]; y : [70000..70001];
  [] a=0 -> 1e-9*y*y : (a'=1);
  [] a=1 -> 0.1 : (a'=0);
  [] y>70000 -> 1 : (y'=70000);
endmodule
END
    close_to "$(steady -q x.sm --order declared --cut y --mean a --json | jq '.measures[0].value')" 0.98 1e-9
}

@test "two classes of jobs that share 2,000 places are counted" {
    # The pairs with x + y <= K number (K+1)(K+2)/2. Each of the four commands is enabled in K(K+1)/2 of them.
    cat >x.sm <<'END'
ctmc
const int K = 2000;
module m
  x : [0..K]; y : [0..K];
  [] x+y<K -> (x'=x+1);
  [] x+y<K -> (y'=y+1);
  [] x>0 -> x/(x+y) : (x'=x-1);
  [] y>0 -> y/(x+y) : (y'=y-1);
endmodule
END
    explore
    [[ $report == *" 2003001 states and 8004000 transitions"* ]]
}

@test "a queue with 200,000 places and three servers is counted" {
    echo "ctmc module m n : [0..200000]; [] n<200000 -> (n'=n+1); [] true -> min(n,3) : (n'=n-1); endmodule" >x.sm
    explore
    [[ $report == *" 200001 states and 400000 transitions"* ]]
}

@test "a rate that reads forty switches and is never 0 is no part of the search, and one that may be 0 is" {
    for least in 0.5 0; do
        awk -v least=$least -v n="$([[ $least == 0 ]] && echo 10 || echo 40)" -v quote="'" 'BEGIN {
            print "ctmc module m"
            for (i = 1; i <= n; i++) {
                print "x" i " : [0..1];"
                load = load "+" sqrt(i) "*x" i
            }
            print "y : [0..1];"
            for (i = 1; i <= n; i++) print "[] true -> (x" i quote "=1-x" i ");"
            print "[] y=0 -> " least load " : (y" quote "=1); [] y=1 -> 0.5*(x1+x2)/3 : (y" quote "=0); endmodule" }' >x.sm
        explore --order declared --reduce never
        if [[ $least == 0 ]]; then
            [[ $report == *" 2048 states and $((10 * 2048 + 1023 + 768)) transitions"* ]]
        else
            [[ $report == *" $((1 << 41)) states and $(((40 << 41) + (1 << 40) + (3 << 38))) transitions"* ]]
        fi
    done
}

@test "a ring of 5,000 commands is counted, in continuous and in discrete time" {
    for kind in ctmc dtmc; do
        awk -v kind=$kind -v quote="'" 'BEGIN {
            print kind " module m s : [0..4999];"
            for (i = 0; i < 5000; i++) print "[] s=" i " -> (s" quote "=" (i + 1) % 5000 ");"
            print "endmodule" }' >x.sm
        explore
        [[ $report == *" 5000 states and 5000 transitions"* ]]
    done
}

@test "20,000 recurrent classes that hang from a line of transient states are found" {
    cat >x.sm <<'END'
ctmc
module m
  x : [1..20000]; side : [0..2];
  [] side=0 & x<20000 -> (x'=x+1);
  [] side=0 -> (side'=1);
  [] side>0 -> (side'=3-side);
endmodule
END
    explore
    [[ $report == *" 20000 recurrent classes (0 absorbing states) and 20000 transient states"* ]]
}

@test "a fault is found however deep it lies, and one that no state reaches is none" {
    cat >x.sm <<'END'
ctmc
const int top;
module m
  a : [0..999]; b : [0..999]; c : [0..999];
  [] a<999 -> (a'=a+1);
  [] b<999 -> (b'=b+1);
  [] c<top -> (c'=c+1);
  [] a=999 & b=999 & c=999 -> (a'=a+1);
endmodule
END
    explore -c top=998
    [[ $report == *" 999000000 states"* ]]
    explore -c top=999
    [ "$status" -eq 1 ]
    [[ $stderr == *"x.sm:8:"*"sets a to 1000"*"(a=999, b=999, c=999)"* ]]
}

@test "an init block is solved without listing the values, and an empty one is refused" {
    echo "ctmc const int top; const int most; module m x : [0..top]; y : [0..3]; endmodule init x<=most & y<2 endinit" >x.sm
    explore -c top=1000000000,most=499999999
    [[ $report == *" 1000000000 initial states"* ]]
    explore -c top=9,most=-1
    [ "$status" -eq 1 ]
    [[ $stderr == *"no state satisfies"* ]]
}

@test "2^64 states are refused, not counted wrongly" {
    for i in {1..64}; do
        echo "module m$i b$i : bool; [] true -> (b$i'=!b$i); endmodule"
    done | sed '1i ctmc' >x.sm
    explore
    [ "$status" -eq 1 ]
    [[ $stderr == *"more than"*"states"* ]]
}
