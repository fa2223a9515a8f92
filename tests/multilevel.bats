#!/usr/bin/env bats
# Multilevel cycles, for the long run and for linear systems, on chains that sweeps alone need thousands of passes for.
# shellcheck disable=SC2154 # run sets stderr
load helper
load solver

# queues K [COMMAND...]: three independent queues near saturation, the last far slower, with more commands.
queues() {
    echo "ctmc module m a : [0..$1]; b : [0..$1]; c : [0..$1]; done : [0..2];"
    echo "[] a<$1 -> 0.97 : (a'=a+1); [] a>0 -> 1 : (a'=a-1);"
    echo "[] b<$1 -> 2.85 : (b'=b+1); [] b>0 -> 3 : (b'=b-1);"
    echo "[] c<$1 -> 0.045 : (c'=c+1); [] c>0 -> 0.05 : (c'=c-1);"
    printf '%s\n' "${@:2}" endmodule 'rewards true : 1; endrewards'
}

# empty LOAD K: the probability that such a queue is empty.
empty() {
    jq -n "(1 - $1) / (1 - pow($1; $2 + 1))"
}

# is_solved EXACT MOST_SWEEPS: of the report in $output.
is_solved() {
    jq -e --argjson x "$1" --argjson most "$2" \
        '.converged and .sweeps <= $most and (.measures[0] | (.value - $x | fabs) <= .error and .error <= 2e-6 * $x)' \
        <<<"$output"
}

@test "slow queues take few passes in every storage mode, flat, and on two threads" {
    queues 39 >m.sm
    for options in "-j 1" "-j 2" --flat "--storage matrix" "--storage vector" "--storage complete"; do
        # shellcheck disable=SC2086
        run -0 --separate-stderr steady m.sm -p 'S=? [c=0]' --json $options
        is_solved "$(empty 0.9 39)" 200
        [ "$(jq -r .method <<<"$output")" = aggregation ]
    done
}

@test "the groups grow to fit a small budget" {
    queues 59 >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [c=0]' --json -m 20M
    is_solved "$(empty 0.9 59)" 1500
    jq -e '.peak_memory_bytes <= 20 * 1048576' <<<"$output"
}

@test "cycles run on two ranks" {
    need_mpi
    queues 39 >m.sm
    run -0 --separate-stderr timeout -k 5 120 steady m.sm -p 'S=? [c=0]' --json --ranks 2
    is_solved "$(empty 0.9 39)" 600
}

@test "a solve that is stopped again and again gets there" {
    queues 39 >m.sm
    gen -q m.sm -p 'S=? [c=0]' | reach -q | partition -q | msrpack -q
    run -3 gsoc -q m.msr --max-sweeps 60
    for ((turn = 0; turn < 8; turn++)); do
        gsoc -q m.msr --max-sweeps 60 && break
    done
    run -0 measure -q --json m.vec
    is_solved "$(empty 0.9 39)" 540
}

@test "a bare matrix gets its groups from the flows" {
    queues 29 >m.sm
    gen -q m.sm | reach -q | partition -q | msrpack -q
    msrdump -q m.msr --to mtx -o bare.mtx
    run -0 --separate-stderr steady bare.mtx -p 'S=? [x=0]' --json
    is_solved "$(jq -n "$(empty 0.97 29) * $(empty 0.95 29) * $(empty 0.9 29)")" 250
}

@test "a slow mode that no variable shows does not hide within the groups" {
    # Steps keep the parity of a + b, but for a rare one. The chain is reversible, and odd states weigh twice as much.
    cat >m.sm <<'END'
ctmc
module m
  a : [0..79]; b : [0..79]; c : [0..7];
  [] a<79 & b<79 -> 1 : (a'=a+1) & (b'=b+1);
  [] a>0 & b>0 -> 1 : (a'=a-1) & (b'=b-1);
  [] a<79 & b>0 -> 1 : (a'=a+1) & (b'=b-1);
  [] a>0 & b<79 -> 1 : (a'=a-1) & (b'=b+1);
  [] c<7 -> 0.9 : (c'=c+1);
  [] c>0 -> 1 : (c'=c-1);
  [] a<79 -> (mod(a+b,2)=0 ? 2e-12 : 1e-12) : (a'=a+1);
  [] a>0 -> (mod(a+b,2)=0 ? 2e-12 : 1e-12) : (a'=a-1);
endmodule
END
    run -0 --separate-stderr steady m.sm -p 'S=? [mod(a+b,2)=1]' --json
    is_solved "$(jq -n 2/3)" 1500
}

@test "mean times and the weights of classes use the levels, in memory and on disk" {
    # The mean time from k to k + 1 in a queue is the sum of (1 / load)^j for j up to k, over the rate up.
    queues 24 >m.sm
    queues 24 "[] done=0 & c=24 -> 1 : (done'=1); [] done=0 & c=24 -> 3 : (done'=2);" >classes.sm
    for storage in in-core complete; do
        run -0 --separate-stderr steady m.sm -p 'R=? [F c=24]' --json --storage $storage
        is_solved "$(jq -n '[range(24) | range(. + 1) | pow(0.9; -.)] | add / 0.045')" 600
        run -0 --separate-stderr steady classes.sm -p 'S=? [done=1]' --json --storage $storage
        is_solved 0.25 1800
    done
}

# rare_overflow RATE: the same with 41 places each, and another rate into the last queue, which starts with one job.
rare_overflow() {
    queues 40 | sed "s/0.045/$1/; s/c : \[0..40\]/& init 1/"
}

@test "a mean time of more jumps than a residual can show is iterated, and beyond that regenerated" {
    for case in '0.036 iteration,' '0.027 iteration between regeneration states,'; do
        rate=${case%% *}
        rare_overflow "$rate" >m.sm
        run -0 --separate-stderr steady m.sm -p 'R=? [F c=40]' --json -v
        is_solved "$(jq -n "[range(1; 40) | range(. + 1) | pow($rate / 0.05; -.)] | add / $rate")" 2000
        [[ $stderr == *"solved by ${case#* }"* ]]
    done
}

@test "an overflow before the queue empties uses the levels, however steep its probabilities" {
    for case in '0.04 1000' '0.005 1500'; do
        rare_overflow "${case% *}" >m.sm
        run -0 --separate-stderr steady m.sm -p 'P=? [c>0 U c=40]' --json
        is_solved "$(jq -n "(0.05 / ${case% *}) as \$r | (\$r - 1) / (pow(\$r; 40) - 1)")" "${case#* }"
    done
}

@test "a fast reversible reaction gets boxes along the sum that it keeps" {
    cat >m.sm <<'END'
ctmc module m
  s : [0..149]; c : [0..7]; p : [0..99];
  [] s<149 -> 0.97 : (s'=s+1);
  [] s>0 -> 1 : (s'=s-1);
  [] s>0 & c<7 -> 20*(7-c) : (s'=s-1) & (c'=c+1);
  [] c>0 & s<149 -> 20*c : (s'=s+1) & (c'=c-1);
  [] p<99 -> 0.95 : (p'=p+1);
  [] p>0 -> 1 : (p'=p-1);
endmodule
END
    # It is reversible, with the weights 0.97^(s + c) 0.95^p times 7 choose c.
    run -0 --separate-stderr steady m.sm -p 'S=? [c=0]' --json
    is_solved "$(jq -n 'pow(1.97; -7)')" 500
    [[ $stderr != *"groups by flow"* ]]
}

@test "jobs that go round four queues get boxes along their total, which no two of the queues show" {
    {
        echo 'ctmc formula total = a+b+c+d; module m a : [0..30]; b : [0..30]; c : [0..30]; d : [0..30];'
        for pair in ab bc cd da; do
            v=${pair:0:1} next=${pair:1}
            echo "[] total<30 -> 0.25 : ($v'=$v+1); [] $v>0 -> 1.5*$v/total : ($v'=$v-1);"
            echo "[] $v>0 & $next<30 -> 50 : ($v'=$v-1) & ($next'=$next+1);"
        done
        echo endmodule
    } >m.sm
    # The total is a birth-death chain, in which the step up from k takes 2 (1.5^(k+1) - 1).
    run -0 --separate-stderr steady m.sm -p 'T=? [F total=30]' --json --reduce never
    is_solved "$(jq -n '6 * (pow(1.5; 30) - 1) - 60')" 800
}

@test "a wide plane that diffuses is eliminated before finer groups are tried" {
    cat >m.sm <<'END'
ctmc module m
  a : [0..999]; b : [0..199];
  [] a<999 -> a+0.5 : (a'=a+1);
  [] a>0 -> 1.002*a : (a'=a-1);
  [] a>0 & b<199 -> 0.002*a : (b'=b+1);
  [] b>0 -> 0.01*b : (b'=b-1);
endmodule
END
    run -0 --separate-stderr steady m.sm -p 'S=? [a=0]' --json --reduce never -m 1G
    is_solved "$(jq -n '1 / (1 + ([foreach range(999) as $k (1; . * ($k + 0.5) / 1.002 / ($k + 1))] | add))')" 500
    [[ $stderr != *"groups by flow"* ]]
}

@test "a proof on slow queues takes a few times the passes of the solve" {
    queues 39 >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [c=0]' --json --certify
    is_solved "$(empty 0.9 39)" 500
    jq -e --argjson x "$(empty 0.9 39)" '.measures[0] | .lower <= $x and $x <= .upper' <<<"$output"
}

@test "a proof under a strong drift, where most states are less likely than a double can hold" {
    cat >m.sm <<'END'
ctmc
module a
  x : [0..400];
  [] x<400 -> 500 : (x'=x+1);
  [] x>0 -> 2 : (x'=x-1);
endmodule
module b
  y : [0..400];
  [] y<400 -> 1 : (y'=y+1);
  [] y>0 -> 3 : (y'=y-1);
endmodule
rewards true : y; endrewards
END
    # The second queue has the load 1/3, and so the mean 1/2.
    run -0 --separate-stderr steady m.sm -p 'R=? [S]' --json --certify
    is_solved 0.5 1000
    jq -e '.measures[0] | .lower <= 0.5 and 0.5 <= .upper' <<<"$output"
}

@test "a mean time under a strong drift takes a few hundred passes" {
    cat >m.sm <<'END'
ctmc
module m
  a : [0..255]; phase : [0..1]; b : [0..255];
  [] a<255 -> 1020 : (a'=a+1);
  [] a>0 & b<255 -> (phase=0 ? 1.8 : 2) : (a'=a-1) & (phase'=0) & (b'=b+1);
  [] a>0 & phase=0 -> 0.2 : (phase'=1);
  [] b>0 -> 4 : (b'=b-1);
endmodule
END
    # From SciPy's sparse LU on the same 131,072 equations.
    run -0 --separate-stderr steady m.sm -p 'T=? [F a=255 & b=5]' --json
    is_solved 40.884544987861744 700
}

@test "the rounding of stiff levels is not taken for a disagreement" {
    cat >m.sm <<'END'
ctmc
module a x : [0..60]; [] x<60 -> 40 : (x'=x+1); [] x>0 -> 4.5 * x : (x'=x-1); endmodule
module b y : [0..100] init 50; [] y<100 -> 9 : (y'=y+1); [] y>0 -> 27 : (y'=y-1); endmodule
module c z : [0..18]; [] z<18 -> 4e-5 : (z'=z+1); [] z>0 -> 3e-5 * z : (z'=z-1); endmodule
END
    run -0 --separate-stderr steady m.sm --mean 'y * z' --json
    measures_are "$output" 1e-6 "$(jq -n '0.5 * 4 / 3')" # a geometric and a Poisson count
    [[ $stderr != *"depends on where it starts"* ]]
}

@test "levels follow the probability of a rare event down a large grid" {
    # The other variables only change the pace of x, so its ruin is that of the gambler.
    cat >ruin.sm <<'END'
ctmc const double r;
module w x : [0..200] init 60; [] x>0 & x<200 -> 1 + y / 30 : (x'=x+1) + r * (1 + y / 30) : (x'=x-1); endmodule
module n y : [0..29]; z : [0..29];
  [] x>0 & x<200 & y<29 -> 3 : (y'=y+1); [] x>0 & x<200 & y>0 -> 3.1 : (y'=y-1);
  [] x>0 & x<200 & z<29 -> 1 + y / 60 : (z'=z+1); [] x>0 & x<200 & z>0 -> 1.5 : (z'=z-1);
endmodule
END
    for r in 1.5 3; do
        run -0 --separate-stderr steady ruin.sm -c r=$r -p 'P=? [F x=200]' -m 100M --json
        measures_are "$output" 1e-6 "$(jq -n "(pow($r; 60) - 1) / (pow($r; 200) - 1)")"
        jq -e '.sweeps < 1500' <<<"$output"
    done
}

@test "levels that a rough occupancy makes explode get a balanced one" {
    need_plain_build
    cat >centre.sm <<'END'
ctmc module m q : [0..109]; o : [0..109]; s : [1..31] init 31;
  [] q<109 -> 18.631 : (q'=q+1); [] q>0 -> min(q, s) : (q'=q-1);
  [] q>s & o<109 -> 0.158 * (q - s) : (q'=q-1) & (o'=o+1); [] o>0 & q<109 -> 0.367 * o : (o'=o-1) & (q'=q+1);
  [] s>1 -> 0.000982 * s : (s'=s-1); [] s<31 -> 0.0429 : (s'=s+1);
endmodule
rewards true : 1; endrewards
END
    # Where the goal leads back to the start after a mean time of 1e10, its share of the long run gives the time to it.
    sed "s/\[\]/[] o<109 \&/g; s/endmodule/[] o=109 -> 1e-10 : (q'=0) \& (o'=0) \& (s'=31); &/" centre.sm >renewed.sm
    share=$(steady -q renewed.sm -p 'S=? [o=109]' -e 1e-10 --json | jq '.measures[0].value')
    run -0 --separate-stderr steady centre.sm -p 'R=? [F o=109]' --reduce never --json
    measures_are "$output" 1e-6 "$(jq -n "(1 - $share) / $share * 1e10")"
    jq -e '.sweeps < 4000' <<<"$output"
}
