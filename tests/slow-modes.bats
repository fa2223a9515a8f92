#!/usr/bin/env bats
# The slow-mode check, on chains too large for elimination. Each run of five seeds has one of every kind that
# unit/slow_mode_chain.c writes: wells, a parity, a rare gate, a trap, and a switch deep in a tail.
# shellcheck disable=SC2034,SC2154
load helper
load hard-chains

@test "auto finds and solves the slow modes of 50 chains" {
    judge_chains slow_mode_chain 1 25 20000 >first.json &
    judge_chains slow_mode_chain 26 50 20000 >second.json
    wait $!
    all_are_solved 50 first.json second.json
    jq -e -s 'map(select(.method != "gth")) | length >= 40' first.json second.json
}

@test "the error covers a second solution that is worse than the first" {
    judge_chains slow_mode_chain 3 3 40000 >judged.json
    all_are_solved 1 judged.json
}

@test "wells whose barrier states an extrapolation would move by factors are solved" {
    judge_chains slow_mode_chain 100 100 45000 >judged.json
    all_are_solved 1 judged.json
}

@test "slow modes are solved with the matrix and the vector on disk" {
    judge_chains slow_mode_chain 61 65 20000 --storage complete >judged.json
    all_are_solved 5 judged.json
}

@test "slow modes are solved on two ranks" {
    need_mpi
    SOLVE=(timeout -k 5 120 mpirun -n 2 gsoc-mpi)
    judge_chains slow_mode_chain 66 70 20000 >judged.json
    all_are_solved 5 judged.json
}

@test "a method that cannot solve a slow mode says so, stored or on the fly" {
    for options in "--method gs" "--method bicgstab" "--on-the-fly" "--on-the-fly --method gs"; do
        # shellcheck disable=SC2086
        judge_chains slow_mode_chain 71 80 3000 --max-sweeps 3000 $options
    done >judged.json
    cat judged.json
    jq -e -s 'length == 40 and any(.converged | not) and all(.[].errors[]; .over_reported <= 1)' judged.json
}

@test "a small measure that the solver was not told of gets an honest error" {
    ASKED=(-p 'S=? ["common"]')
    for seed in 4 9 14 19 24 29; do
        judge_chains slow_mode_chain $seed $seed 20000
    done >judged.json
    judge_chains hard_chain 403 409 20000 >>judged.json
    cat judged.json
    jq -e -s 'length == 13 and all(.converged) and all(.[].errors[]; .over_reported <= 1)' judged.json
}

@test "wells that are joined only through states whose probabilities underflow get their shares, or none" {
    # The wells at the two ends are mirror images, but the far one's states are left half as fast.
    cat >deep.sm <<'END'
ctmc
module m
  n : [0..799]; y : [0..39];
  [] n<799 -> (n<399 ? 0.1 : n=399 ? 1 : 0.5) : (n'=n+1);
  [] n>0 -> (n<400 ? 1 : n=400 ? 0.5 : 0.05) : (n'=n-1);
  [] y<39 -> 1 : (y'=y+1);
  [] y>0 -> 1 : (y'=y-1);
endmodule
END
    run -0 --separate-stderr steady deep.sm -p 'S=? [n<400]' --json
    measures_are "$output" 1e-6 "$(jq -n 1/3)"
    # This budget has room only for the elimination of a band, and a longer second queue makes the band too wide.
    run -0 --separate-stderr steady deep.sm -p 'S=? [n<400]' -m 14M --json
    measures_are "$output" 1e-6 "$(jq -n 1/3)"
    sed -i 's/\b39\b/49/g' deep.sm
    run -3 steady deep.sm -p 'S=? [n<400]' -m 14M --max-sweeps 3000 -w work
}

@test "an elimination whose bound is too wide still reaches -e 1e-12" {
    # The slower queue is at load 1, so its 71 lengths are equally likely.
    cat >grid.sm <<'END'
ctmc
module a x : [0..70]; [] x<70 -> 0.97 : (x'=x+1); [] x>0 -> 1 : (x'=x-1); endmodule
module b y : [0..70]; [] y<70 -> 0.02 : (y'=y+1); [] y>0 -> 0.02 : (y'=y-1); endmodule
END
    for method in auto gth; do
        steady grid.sm -p 'S=? [y=0]' -e 1e-12 --method $method --json >report
        jq -e '.measures[0] | (.value - 1 / 71 | fabs) <= .error and .error <= 1e-12 * .value' report
    done
}

@test "auto reaches -e 1e-10 on hard chains" {
    judge_chains hard_chain 501 520 5000 -e 1e-10 >judged.json
    all_are_solved 20 judged.json
    jq -e -s 'all(.[].errors[]; .relative <= 1e-10)' judged.json
}

@test "a distribution is as accurate as -e says, whatever the probe has left unsettled" {
    run -0 --separate-stderr steady "$DATA/three-queues.sm" -c service1=2,K=24 --marginal n1 --json
    jq -e '.measures[0].distribution | length == 25 and all(.error <= 1.1e-6 and
        (.probability - pow(2; -.value) / (2 - pow(2; -24)) | fabs) <= .error)' <<<"$output"
}
