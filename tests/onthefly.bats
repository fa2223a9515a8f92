#!/usr/bin/env bats
# gsoc --on-the-fly. Expected values are closed forms, explained beside the models.
# shellcheck disable=SC2154
load helper

METHODS=(gs column-gs sor block-gs ags mags)

# prepare MODEL [GEN_OPTION...]: makes x.plan.
prepare() {
    gen -q "$@" -o x.model | reach -q | partition -q >/dev/null
}

# answers PROPERTY EXPECTED [GSOC_OPTION...]: solves afresh, and checks the value against its reported error too.
answers() {
    rm -f x.vec x.vec.part
    gsoc --on-the-fly -q x.plan -p "$1" "${@:3}" | measure -p "$1" --json >answer.json
    close_to "$(jq '.measures[0].value' answer.json)" "$2" 1e-6
    jq -e --argjson exact "$2" '.measures[0] | (.value - $exact | fabs) <= .error + 1e-14 * $exact' answer.json
}

@test "every method solves three queues, in either direction, and writes no matrix" {
    # Each queue is M/M/1/4 at load 1/2, so it is empty with probability 16/31.
    prepare "$DATA/reach/queues.sm" -c K=4
    for method in "${METHODS[@]}"; do
        for direction in forward backward; do
            answers 'S=? [a=0 & c=0]' "$(jq -n '256 / 961')" --method "$method" --direction $direction
            [ "$(jq -r .method answer.json)" = "$method" ]
        done
    done
    [ ! -e x.msr ]
}

@test "rows and columns give the same iterates" {
    prepare "$DATA/reach/queues.sm" -c K=4
    for method in gs column-gs; do
        gsoc --on-the-fly -q x.plan -o $method.vec --method $method --direction forward --stop change --log $method.csv
        cut -d, -f4 $method.csv >$method.changes
    done
    (($(wc -l <gs.changes) > 10))
    cmp gs.changes column-gs.changes
}

@test "every method solves a model with cycles of vanishing states" {
    # An M/M/1/2 queue at load 1/2 is idle 4/7 of the time.
    prepare "$DATA/reach/inspection.mod"
    for method in "${METHODS[@]}"; do
        answers 'S=? [jobs=0]' "$(jq -n '4 / 7')" --method "$method"
    done
}

@test "rows that do not fit in memory are made again, over several windows" {
    # With K=19, a queue is empty with probability 2^19 / (2^20 - 1).
    prepare "$DATA/reach/queues.sm" -c K=19
    answers 'S=? [b=0]' "$(jq -n '524288 / 1048575')" -m 12M --method block-gs --inner 16
}

@test "a probability of 1e-30 has six digits" {
    # At load 1/10, an M/M/1/30 queue is full with probability 0.9e-30, to within rounding.
    prepare "$EXAMPLES/queue.sm" -c K=30,arrival=1,service=10
    for method in "${METHODS[@]}"; do
        answers 'S=? [n=K]' 0.9e-30 --method "$method"
    done
}

@test "recurrent classes are weighted by the probability of reaching them" {
    # From 0 and 1 the chain ends in {2, 3} with probability p = 1/4 + (1/4)(1/2)p = 2/7, and 3 has a third of that.
    cat >x.sm <<'END'
ctmc
module m
  s : [0..6];
  [] s=0 -> 1 : (s'=1) + 1 : (s'=2) + 2 : (s'=4);
  [] s=1 -> 1 : (s'=0) + 1 : (s'=5);
  [] s=2 -> 1 : (s'=3);
  [] s=3 -> 2 : (s'=2);
  [] s>=5 -> 1 : (s'=11-s);
endmodule
END
    prepare x.sm
    for method in "${METHODS[@]}"; do
        answers 'S=? [s=3]' "$(jq -n '2 / 21')" --method "$method"
    done
}

@test "a cycle on which Gauss-Seidel oscillates is solved" {
    # The time in a state of a cycle is inverse to its rate: 1 / (1 + 1/2 + 1/3 + 1/4) = 12/25.
    echo "ctmc module m s : [0..3]; [] true -> s+1 : (s'=s=0 ? 2 : s=2 ? 1 : s=1 ? 3 : 0); endmodule" >x.sm
    prepare x.sm
    for method in "${METHODS[@]}"; do
        answers 'S=? [s=0]' 0.48 --method "$method"
    done
}

@test "two clusters joined by tiny rates are not called converged" {
    cat >x.sm <<'END'
ctmc
module m
  n : [0..5]; side : [0..1];
  [] n<5 -> 1 : (n'=n+1);
  [] n>0 -> 2 : (n'=n-1);
  [] n=0 -> (1+8*side)*1e-12 : (side'=1-side);
endmodule
END
    prepare x.sm
    run --separate-stderr gsoc --on-the-fly x.plan
    [ "$status" -eq 3 ]
    [[ $stderr == *"stored matrix"* ]]
    [ ! -e x.vec ]
}

@test "gs runs a long queue backwards in little more memory than its vector" {
    prepare "$EXAMPLES/queue.sm" -c K=300000,arrival=1,service=2
    run --separate-stderr gsoc --on-the-fly x.plan --method gs --max-sweeps 2 -m 20M
    [ "$status" -eq 3 ]
}

@test "where it says that it has converged on a hard chain, the error is as reported" {
    local seed file common rare judged=0 properties=(-p 'S=? ["common"]' -p 'S=? ["rare"]')
    for seed in {30..59}; do
        "$UNIT/hard_chain" "$seed" 100 >exact
        read -r file common rare <exact
        [[ $file == *.sm ]] || continue
        rm -f x.vec x.vec.part
        prepare "$file" "${properties[@]}"
        gsoc --on-the-fly -q x.plan --max-sweeps 3000 || continue
        measure x.vec --json | jq -e --argjson exact "[$common, $rare]" \
            '.measures | to_entries | all((.value.value - $exact[.key] | fabs) <= .value.error + 1e-12 * $exact[.key])'
        judged=$((judged + 1))
    done
    ((judged >= 5))
}

@test "a run that is out of sweeps keeps its work, and goes on" {
    prepare "$DATA/reach/queues.sm" -c K=4
    run gsoc --on-the-fly x.plan --max-sweeps 5
    [ "$status" -eq 3 ]
    gsoc --on-the-fly -q x.plan | measure -p 'S=? [a=0]' --json >answer.json
    close_to "$(jq '.measures[0].value' answer.json)" "$(jq -n '16 / 31')" 1e-6
}

@test "what cannot be solved on the fly is refused, with the remedy" {
    prepare "$DATA/reach/queues.sm" -c K=99
    run --separate-stderr gsoc --on-the-fly x.plan --method bicgstab
    [ "$status" -eq 2 ]
    [[ $stderr == *"does not work with --on-the-fly"*mags* ]]
    run --separate-stderr gsoc --on-the-fly x.plan --method ags -m 20M
    [ "$status" -eq 4 ]
    [[ $stderr == *"the least that works"* ]]
    prepare "$DATA/reach/fates.sm" -c N=4
    run --separate-stderr gsoc --on-the-fly x.plan
    [ "$status" -eq 2 ]
    [[ $stderr == *"several initial states"* ]]
}
