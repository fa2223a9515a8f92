#!/usr/bin/env bats
# The long-run solver: Gauss-Seidel and its kin, the auto method, and the honesty of their errors.
# shellcheck disable=SC2154 # run sets stderr
load helper
load hard-chains

# solve MODEL [OPTION...]: leaves the report in $output.
solve() {
    run --separate-stderr steady "$@" -j 1 --json
}

report() {
    jq -r "$1" <<<"$output"
}

# answers EXPECTED: the run converged, and its first measure is right to 1e-6 and within its own error.
answers() {
    [ "$status" -eq 0 ]
    close_to "$(report '.measures[0].value')" "$1" 1e-6
    jq -e --argjson exact "$1" '.measures[0] | (.value - $exact | fabs) <= .error + 1e-9 * $exact' <<<"$output"
}

# The probability that a queue with room for $2 at load $1 holds at least $3.
queue_tail() {
    jq -n --argjson r "$1" --argjson K "$2" --argjson n "$3" '(pow($r; $n) - pow($r; $K + 1)) / (1 - pow($r; $K + 1))'
}

@test "forward Gauss-Seidel takes the published 323 sweeps on Kanban-4 and 32 on Polling-15" {
    need_models
    solve "$MODELS/kanban/kanban.sm" -c t=4 --method gs --direction forward --stop change -e 1e-6
    [ "$(report .sweeps)" -eq 323 ]
    solve "$MODELS/polling/poll15.sm" --method gs --direction forward --stop change -e 1e-6
    [ "$(report .sweeps)" -eq 32 ]
}

@test "gs finds the direction of the flow" {
    # In its own direction a sweep goes all the way round the ring; against it, one step.
    for step in 1 399; do
        solve "$DATA/ring.sm" -c "N=400,step=$step" -p 'S=? [n=0]' --method gs
        answers "$(jq -n '1 / (1 + 399 / 2)')"
        [ "$(report .sweeps)" -le 20 ]
    done
}

@test "sweeps that would oscillate for ever are under-relaxed" {
    solve "$DATA/ring.sm" -c N=5,step=1 -p 'S=? [n=0]' --method gs --direction backward
    answers "$(jq -n '1 / 3')"
    [[ $stderr == *oscillate* ]]
}

@test "each one-vector method solves a queue in each direction" {
    for options in gs "gs --direction alternate" "gs --direction backward" sor "sor --omega 1.3" "block-gs --inner 3"; do
        # shellcheck disable=SC2086
        solve "$EXAMPLES/queue.sm" -c K=30,arrival=9,service=10 -p 'S=? [n>=20]' --method $options
        answers "$(queue_tail 0.9 30 20)"
    done
}

@test "adaptive sor takes under half the sweeps of gs on a long queue" {
    solve "$EXAMPLES/queue.sm" -c K=60,arrival=99,service=100 -p 'S=? [n>=20]' --method gs
    local plain
    plain=$(report .sweeps)
    solve "$EXAMPLES/queue.sm" -c K=60,arrival=99,service=100 -p 'S=? [n>=20]' --method sor
    answers "$(queue_tail 0.99 60 20)"
    [ "$(report .sweeps)" -lt $((plain / 2)) ]
}

@test "a measure of 1e-30 gets six digits" {
    for method in gs auto; do
        solve "$EXAMPLES/queue.sm" -c K=400,arrival=1,service=10 -p 'S=? [n>=30]' --method $method
        answers 1e-30
    done
}

@test "auto solves a long queue whose probabilities fall below 1e-300" {
    solve "$EXAMPLES/queue.sm" -c K=100000,arrival=9,service=10 -p 'S=? [n>=100]'
    answers "$(queue_tail 0.9 100000 100)"
    [ "$(report .sweeps)" -le 100 ]
    [[ $stderr == *"changing from"* ]]
}

@test "auto solves three nearly saturated queues in a loop, in memory and on disk" {
    # By the product form, the probability of (a, b) is proportional to 1.01^-a 1.02^-b.
    local exact
    exact=$(jq -n '[range(0; 321) as $a | [range(0; 321 - $a) | pow(1.01; -$a) * pow(1.02; -.)] | add] | .[0] / add')
    for storage in in-core complete; do
        solve "$DATA/loop.sm" -c N=320 -p 'S=? [a=0]' --storage $storage
        answers "$exact"
        [ "$(report .sweeps)" -le 300 ]
    done
}

@test "two clusters joined by a rate of 1e-12: auto finds their shares, and gs admits that it cannot" {
    solve "$DATA/clusters.sm" -c K=5,link=1e-12 -p 'S=? [side=0]'
    answers 0.75
    solve "$DATA/clusters.sm" -c K=5,link=1e-12 -p 'S=? [side=0]' --method gs
    [ "$status" -eq 3 ]
    [[ $stderr == *"too slowly"* ]]
}

@test "two wells with a valley between them get their shares" {
    # The wells are mirror images, but the far one's states are left half as fast.
    solve "$DATA/wells.sm" -p 'S=? [n<20]'
    answers "$(jq -n '1 / 3')"
    [ "$(report .states)" -gt 50000 ]
}

@test "transient states get probability 0" {
    printf '%s\n' ctmc 'module m n : [0..500];' '[] n<500 -> 1 : (n'\''=n+1);' '[] n>100 -> 2 : (n'\''=n-1);' endmodule >m.sm
    for method in gs auto; do
        solve m.sm -p 'S=? [n=100]' -p 'S=? [n<100]' --method $method
        answers 0.5
        [ "$(report '.measures[1].value')" = 0 ]
    done
}

@test "--max-sweeps stops there with status 3, and --log has a row for each sweep" {
    gen "$DATA/loop.sm" -c N=40 -o loop.model | reach | partition | msrpack
    run --separate-stderr gsoc loop.msr --method gs --max-sweeps 25 --log log.csv --json
    [ "$status" -eq 3 ]
    [ "$(report '[.converged, .sweeps] | @csv')" = false,25 ]
    [ "$(head -n 1 log.csv)" = sweep,seconds,method,change,relative_change,error_estimate ]
    [ "$(cut -d, -f1 log.csv | tail -n +2)" = "$(seq 25)" ]
}

@test "an epsilon below rounding ends unconverged, and says why" {
    solve "$DATA/loop.sm" -c N=30 -p 'S=? [a=0]' -e 1e-18
    [ "$status" -eq 3 ]
    [[ $stderr == *rounding* ]]
}

@test "options that do not fit the method are refused" {
    gen "$DATA/loop.sm" -c N=3 -o loop.model | reach | partition | msrpack
    for options in "--method sro" "--method gs --omega 1.2" "--inner 2" "--method sor --omega 2" "-e 1"; do
        # shellcheck disable=SC2086
        run --separate-stderr gsoc loop.msr $options
        [ "$status" -eq 2 ]
    done
}

@test "auto solves 200 hard chains, and the true errors are within the reported ones" {
    judge_chains hard_chain 1 100 2000 >first.json &
    judge_chains hard_chain 101 200 2000 >second.json
    wait $!
    all_are_solved 200 first.json second.json
}

@test "auto solves hard chains that are too large for elimination" {
    judge_chains hard_chain 303 309 30000 >judged.json
    all_are_solved 7 judged.json
}

@test "a method that only the model asks for gives way to auto" {
    cat >queue.mod <<'END'
\model{
  \statevector{\type{int}{n}}
  \initial{n = 0;}
  \transition{arrive}{\condition{n < 400} \action{next->n = n + 1;} \rate{9}}
  \transition{serve}{\condition{n > 0} \action{next->n = n - 1;} \rate{10}}
}
\solution{\method{air} \maxiterations{400}}
END
    solve queue.mod -p 'S=? [n>=10]'
    answers "$(queue_tail 0.9 400 10)"
    [[ $stderr == *"changing to auto"* ]]
}

@test "where gs says that it has converged on a hard chain, it has" {
    judge_chains hard_chain 201 220 300 --method gs --max-sweeps 5000 >judged.json
    cat judged.json
    jq -e -s '[.[].errors[]] | length >= 6 and all(.over_reported <= 10 and .relative <= 2e-6)' judged.json
}

@test "resuming is advised only where it can succeed" {
    run -3 --separate-stderr steady "$DATA/clusters.sm" -c K=5,link=1e-12 --method gs
    [[ $stderr == *"try --method auto"*"running it again would not help"* && $stderr != *"to go on, run"* ]]
    run -3 --separate-stderr steady "$DATA/loop.sm" -c N=40 --method gs --max-sweeps 25 -w work
    [[ $stderr == *"the same command goes on from there"* && $stderr != *"would not help"* ]]
}

@test "sweeps find a slow mode after a warm start that has emptied a well" {
    # Two cliques of bits, joined only where all are 0. By detailed balance the far one holds 1 / (1 + back / 1e-12).
    {
        echo "ctmc const double back; module m far : bool; $(printf 's%d : [0..1]; ' {1..14})"
        for ((i = 1; i <= 14; i++)); do echo "[] true -> 1 : (s$i'=1-s$i);"; done
        echo "[] $(printf 's%d+' {1..14})0=0 -> (far ? back : 1e-12) : (far'=!far); endmodule"
    } >m.sm
    gen -q m.sm -c back=1e3 -p 'S=? [far]' -o empty.model | reach -q | partition -q | msrpack -q | gsoc -q
    gen -q m.sm -c back=1e-12 -p 'S=? [!far]' -o even.model | reach -q | partition -q | msrpack -q |
        gsoc -q --start empty.vec
    measures_are "$(measure -q --json even.vec)" 1e-6 0.5
}
