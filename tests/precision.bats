#!/usr/bin/env bats
# Sweeps in 32 bits on the way to a result in 64.
# shellcheck disable=SC2154 # run sets stderr
load helper

# queues LOAD: five independent queues of 9 places.
queues() {
    echo "ctmc module a x1 : [0..8]; [] x1<8 -> $1 : (x1'=x1+1); [] x1>0 -> 1 : (x1'=x1-1); endmodule"
    for i in 2 3 4 5; do echo "module m$i = a[x1=x$i] endmodule"; done
}

# at LOAD K: the probability that such a queue has K jobs.
at() {
    jq -n "pow($1; $2) * (1 - $1) / (1 - pow($1; 9))"
}

@test "floats are used in every storage mode and kernel, flat or not, and the result has all its digits" {
    queues 0.4 >m.sm
    for options in "" "--storage vector" "--storage complete --flat" "--flat" "--kernel portable" "--method gs --precision auto"; do
        # shellcheck disable=SC2086
        run -0 --separate-stderr steady m.sm -p 'S=? [x3=2]' -e 1e-11 -v --json $options
        [[ $stderr == *"going on in doubles"* ]]
        measures_are "$output" 1e-11 "$(at 0.4 2)"
    done
}

@test "floats take as many sweeps as doubles in every kernel, by lanes and by scans" {
    queues 0.4 >lanes.sm
    {
        echo "ctmc module a x1 : [0..8]; [] x1<8 -> 0.4 : (x1'=x1+1); [] x1>0 -> 1 : (x1'=x1-1); endmodule"
        for i in 2 3; do echo "module m$i = a[x1=x$i] endmodule"; done
        echo "module pool n : [0..50]; [] n<50 -> 20 + x1 : (n'=n+1); [] n>0 -> n : (n'=n-1); endmodule"
    } >scans.sm
    for options in {lanes,scans}.sm\ --direction\ {forward,backward}; do
        read -ra asked <<<"$options --method gs --stop change -e 1e-4 --reduce never --json -v"
        run -0 --separate-stderr steady "${asked[@]}" -p 'S=? [x3=2]'
        doubles=$output
        for kernel in portable avx2 auto; do
            run --separate-stderr steady "${asked[@]}" -p 'S=? [x3=2]' --precision auto --kernel $kernel
            [[ $stderr != *"this processor lacks"* ]] || continue
            [[ $stderr == *"going on in doubles"* ]]
            jq -e --argjson doubles "$doubles" '(.sweeps - $doubles.sweeps | fabs) <= 6' <<<"$output"
        done
    done
}

@test "floats are used on two ranks" {
    need_mpi
    queues 0.4 >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [x3=2]' -v --json --ranks 2
    [[ $stderr == *"going on in doubles"* ]]
    measures_are "$output" 1e-6 "$(at 0.4 2)"
}

@test "a named method and --precision double keep to doubles" {
    queues 0.4 >m.sm
    for options in "--method gs" "--precision double"; do
        # shellcheck disable=SC2086
        run -0 --separate-stderr steady m.sm -p 'S=? [x3=2]' -v --json $options
        [[ $stderr != *"going on in doubles"* ]]
        measures_are "$output" 1e-6 "$(at 0.4 2)"
    done
    run -2 steady m.sm --precision half
}

@test "a measure far below the range of floats keeps its accuracy" {
    for load in 0.1 0.001; do
        queues $load >m.sm
        run -0 --separate-stderr steady m.sm -p 'S=? [x1 + x2 + x3 + x4 + x5 = 40]' --json
        measures_are "$output" 1e-6 "$(jq -n "pow($(at $load 8); 5)")"
    done
}

@test "a solve that is stopped while it is in floats keeps its work" {
    queues 0.4 >m.sm
    for storage in in-core vector; do
        run -3 steady m.sm -p 'S=? [x3=2]' --max-sweeps 25 -w $storage --storage $storage
        run -0 --separate-stderr measure $storage/m.vec.part --unconverged --json
        jq -e --argjson x "$(at 0.4 2)" '(.measures[0].value / $x - 1 | fabs) < 0.05' <<<"$output"
        run -0 --separate-stderr steady m.sm -p 'S=? [x3=2]' -w $storage --storage $storage --json
        measures_are "$output" 1e-6 "$(at 0.4 2)"
    done
}

@test "a limit on the sweeps holds while they are in floats" {
    for limit in 1 9 11 14 15 19; do
        run -3 --separate-stderr steady "$DATA/three-queues.sm" -c service1=2,K=44 --storage vector --max-sweeps $limit --json
        jq -e ".sweeps <= $limit" <<<"$output"
    done
}
