#!/usr/bin/env bats
# Sparse elimination: its order keeps the fill low, and it knows its needs before it starts.
# shellcheck disable=SC2154 # run sets stderr
load helper
load solver

# grid N: two independent queues at load 1/2, each empty half of the time.
grid() {
    echo "ctmc module m x : [0..$1]; y : [0..$1];"
    echo "[] x<$1 -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1); [] y<$1 -> 1 : (y'=y+1); [] y>0 -> 2 : (y'=y-1); endmodule"
}

@test "a grid is eliminated in a third of the memory that its band would take, and its tail keeps its digits" {
    grid 299 >m.sm # the band has 2 * 300^3 doubles, or 412M
    run -0 --separate-stderr steady m.sm -p 'S=? [x=0 & y=0]' -p 'S=? [x=200 & y=200]' --method gth -m 140M --json
    measures_are "$output" 1e-9 0.25 "$(jq -n 'pow(2; -402)')"
}

@test "what does not fit is refused before any of it is done, with the memory that it needs" {
    grid 299 >m.sm
    run -4 --separate-stderr steady m.sm --method gth -m 70M
    [[ $stderr == *"takes more than "*"M of memory; use --method auto, or a larger -m"* && $stderr != *"to go on"* ]]
}

@test "a hopeless chain of millions of states is refused by a slice of it, and never held whole" {
    need_plain_build
    {
        echo 'ctmc'
        for v in a b c d e f g; do echo "module $v$v $v : [0..8]; [] true -> 1 : ($v'=mod($v+1, 9)); endmodule"; done
    } >m.sm
    run -4 --separate-stderr "$UNIT/within_memory" 400 steady m.sm --method gth -m 4G
    [[ $stderr == *"4,782,969 states takes too much memory or time"* ]]
}

@test "a chain with no cycles makes no fill" {
    # Four counters, each of which rises at rate 1. The first takes 12 to get to its end.
    {
        echo 'ctmc'
        for v in a b c d; do echo "module $v$v $v : [0..12]; [] $v<12 -> 1 : ($v'=$v+1); endmodule"; done
        echo 'rewards true : 1; endrewards'
    } >m.sm
    run -0 --separate-stderr steady m.sm -p 'R=? [F a=12]' -v -m 48M --json
    measures_are "$output" 1e-9 12
    [[ $stderr == *"solved by elimination"* ]]
}

@test "auto eliminates a long, narrow chain" {
    echo "ctmc module m n : [0..9999]; p : [0..4]; [] n<9999 -> 1 : (n'=n+1); [] n>0 -> 1 : (n'=n-1);
          [] true -> 1 + p : (p'=mod(p+1,5)); endmodule" >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [n<2500]' --json
    measures_are "$output" 1e-9 0.25
    [ "$(jq -r .method <<<"$output")" = gth ]
}

@test "a tree is not taken for a lattice" {
    # A stack of up to 15 bits. Each push is at half the rate of a pop, so all depths are equally likely.
    echo "ctmc module m n : [1..65535] init 1; [] n<32768 -> 0.5 : (n'=2*n) + 0.5 : (n'=2*n+1);
          [] n>1 -> 1 : (n'=floor(n/2)); endmodule" >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [n=1]' --method gth -m 100M --json
    measures_are "$output" 1e-9 0.0625
}
