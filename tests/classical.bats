#!/usr/bin/env bats
# The textbook methods, by name.
load helper

ITERATIVE=(power jor bicg cgnr cgs bicgstab bicgstab2 tfqmr ai air)

# pack MODEL CONSTANTS [PARTITION OPTION...]: writes chain.msr.
pack() {
    gen "$1" -c "$2" -o chain.model -q | reach -q | partition -q "${@:3}" | msrpack -q
}

# check_methods PROPERTY EXPECTED METHOD...: each converges, and its value is within 1e-6.
check_methods() {
    for method in "${@:3}"; do
        echo "$method"
        rm -f chain.vec
        gsoc chain.msr -q --method "$method" -p "$1" | measure -p "$1" --json >report.json
        jq -e --arg method "$method" '.converged and .method == $method' report.json
        close_to "$(jq '.measures[0].value' report.json)" "$2" 1e-6
    done
}

@test "each method solves a queue" {
    # pi(n) is proportional to 2^-n.
    pack "$EXAMPLES/queue.sm" K=9,arrival=1,service=2
    check_methods 'S=? [n=K]' "$(jq -n '1 / 1023')" "${ITERATIVE[@]}" gth lu
}

@test "each method solves a periodic chain with a transient state" {
    # Every state of the cycle has the same flow, so its probability is proportional to its mean stay.
    cat >ring.sm <<'END'
ctmc
const int N;
module ring
  s : [0..N] init 0;
  [] true -> s+1 : (s'=s=N ? 1 : s+1);
endmodule
END
    pack ring.sm N=5
    check_methods 'S=? [s=1]' "$(jq -n '(1 / 2) / (1 / 2 + 1 / 3 + 1 / 4 + 1 / 5 + 1 / 6)')" "${ITERATIVE[@]}" gth lu
}

@test "the iterative methods run with matrix and vectors on disk" {
    pack "$DATA/queries/units.sm" a=0.5 --storage complete --cut d5
    check_methods 'R{"down"}=? [S]' 4 "${ITERATIVE[@]}" pseudo-gs
}

@test "Jacobi converges where cycles have no common length, and admits it where they have" {
    cat >triangle.sm <<'END'
ctmc
const double r;
module triangle
  s : [0..2];
  [] true -> r*(s+1) : (s'=mod(s+1, 3)) + s+1 : (s'=mod(s+2, 3));
endmodule
END
    pack triangle.sm r=2
    check_methods 'S=? [s=0]' "$(jq -n '6 / 11')" jacobi pseudo-gs
    pack "$EXAMPLES/queue.sm" K=4,arrival=1,service=2
    run gsoc chain.msr --method jacobi
    [ "$status" -eq 3 ]
}

@test "no method claims a wrong answer where two clusters are barely joined" {
    # The weak rates make the second three times as likely as the first.
    cat >clusters.sm <<'END'
ctmc
const double weak;
module fast x : [0..2]; [] true -> x+1 : (x'=mod(x+1, 3)) + 1 : (x'=mod(x+2, 3)); endmodule
module slow y : bool; [] !y -> 3*weak : (y'=true); [] y -> weak : (y'=false); endmodule
END
    pack clusters.sm weak=1e-10
    for method in "${ITERATIVE[@]}" jacobi pseudo-gs; do
        echo "$method"
        rm -f chain.vec chain.vec.part
        run gsoc chain.msr -q --method "$method" -p 'S=? [y]' --max-sweeps 2000
        [ "$status" -eq 3 ] || close_to "$(measure chain.vec -p 'S=? [y]' --json | jq '.measures[0].value')" 0.75 1e-6
    done
    check_methods 'S=? [y]' 0.75 gth
}

@test "elimination spans probabilities beyond the range of a double" {
    pack "$EXAMPLES/queue.sm" K=5000,arrival=2,service=1
    check_methods 'S=? [n=K-600]' "$(jq -n 'pow(2; -601)')" gth
}

@test "elimination refuses a chain that it would fill" {
    pack "$DATA/queries/units.sm" a=1
    run gsoc chain.msr --method gth -m 24M
    [ "$status" -eq 4 ]
    [[ $output == *"--method auto"* ]]
}

@test "air finds an omega that takes fewer sweeps than ai on a long queue" {
    for method in ai air; do
        steady -q "$EXAMPLES/queue.sm" -c K=60,arrival=99,service=100 -p 'S=? [n=0]' --method "$method" --json >out
        measures_are "$(<out)" 1e-6 "$(jq -n '0.01 / (1 - pow(0.99; 61))')"
        mv out "$method"
    done
    jq -e -s '.[1].sweeps < 0.9 * .[0].sweeps' ai air
}
