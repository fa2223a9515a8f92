#!/usr/bin/env bats
# Time bounds of very many jumps, on chains that are too large for squaring.
# shellcheck disable=SC2154 # run sets stderr
load helper

# Eleven switches flip about once a second, beside a counter that takes three steps at the rate r. So the counter is
# Poisson with the mean r t, until it ends.
setup() {
    {
        echo "ctmc const double r; module counter n : [0..3]; [] n<3 -> r : (n'=n+1); endmodule"
        for ((i = 1; i <= 11; i++)); do
            echo "module m$i s$i : bool; [] true -> (s$i ? 1 : 1.$i) : (s$i'=!s$i); endmodule"
        done
        echo 'rewards n=0 : 1; endrewards'
    } >m.sm
}

# holds EXACT...: of the report in $output, which took far fewer passes than uniformisation would.
holds() {
    jq -e --argjson exact "$(IFS=,; jq -n "[$*]")" '.converged and .sweeps < 20000 and
        (.measures | length) == ($exact | length) and ([.measures, $exact] | transpose |
        all((.[0].value - .[1] | fabs) <= .[0].error + 1e-15 * .[1] and .[0].error <= 1e-6 * .[1]))' <<<"$output"
}

@test "probabilities and rewards after 1e9 and 1e13 jumps" {
    for t in 1e8 1e12; do
        run -0 --separate-stderr steady m.sm -c "r=$(jq -n "2 / $t")" --json \
            -p "P=? [G<=$t n<3]" -p "R=? [I=$t]" -p "R=? [C<=$t]"
        holds '5 * (-2 | exp)' '(-2 | exp)' "$t * (1 - (-2 | exp)) / 2"
    done
}

@test "a rare event, and a survival that is all but over, keep their digits" {
    run -0 --separate-stderr steady m.sm -c r=1e-13 -p 'P=? [F<=1e8 n=3]' --json
    holds '(-1e-5 | exp) * (1e-15 / 6 + 1e-20 / 24 + 1e-25 / 120)'
    run -0 --separate-stderr steady m.sm -c r=4e-7 -p 'P=? [G<=1e8 n<3]' --json
    holds '841 * (-40 | exp)'
}

@test "implicit steps run with the matrix and the vectors on disk" {
    run -0 --separate-stderr steady m.sm -c r=2e-8 -p 'P=? [G<=1e8 n<3]' --json --storage complete
    holds '5 * (-2 | exp)'
}

@test "implicit steps run on two ranks" {
    need_mpi
    run -0 --separate-stderr timeout -k 5 120 steady m.sm -c r=2e-8 -p 'P=? [G<=1e8 n<3]' --json --ranks 2
    holds '5 * (-2 | exp)'
}

@test "a distribution at a late time" {
    steady -q m.sm -c r=2e-6 --time 1e6 -w work >report
    run -0 --separate-stderr measure -q --json work/*.vec --vector t=1000000 --mean 'n=1'
    holds '2 * (-2 | exp)'
}

# wear.sm: two fast populations that start far from their means, and a count of three slow steps that ignores them.
wear() {
    cat >wear.sm <<'END'
ctmc
module load
  x : [0..80]; y : [0..80];
  [] x<80 -> 50 : (x'=x+1); [] x>0 -> x * (1 - n / 10) : (x'=x-1);
  [] y<80 -> x / 2 : (y'=y+1); [] y>0 -> y / 3 : (y'=y-1);
endmodule
module counter n : [0..3]; [] n<3 -> 2e-8 : (n'=n+1); endmodule
END
}

@test "with no memory to eliminate, the levels follow a chain that drifts" {
    wear
    run -0 --separate-stderr steady wear.sm -p 'P=? [G<=1e8 n<3]' -m 30M --json
    holds '5 * (-2 | exp)'
}

@test "a distribution after 1e10 jumps, from a start that it soon leaves, by elimination and by levels" {
    wear
    for budget in 1G 30M; do
        run -0 --separate-stderr steady wear.sm --mean 'n=1 ? 1 : 0' --time 5e7,1e8 -m $budget --json
        jq -e '.sweeps < 50000 and ([.measures[1:], [(-1 | exp), 2 * (-2 | exp)]] | transpose |
            all((.[0].value - .[1] | fabs) <= .[0].error and .[0].error <= 1e-6))' <<<"$output"
    done
}

# scales.sm: a queue and a pool that have long settled, beside a slow count that is Poisson with the mean 4e-6 t.
scales() {
    cat >scales.sm <<'END'
ctmc
module queue x : [0..24]; [] x<24 -> 11 : (x'=x+1); [] x>0 -> 14 : (x'=x-1); endmodule
module pool y : [0..24] init 24; [] y<24 -> 0.015 : (y'=y+1); [] y>0 -> 0.002 * y : (y'=y-1); endmodule
module counter n : [0..70]; [] n<70 -> 4e-6 : (n'=n+1); endmodule
END
}

@test "with no memory to eliminate, levels serve a steep probability, and a distribution on the move" {
    scales
    run -0 --separate-stderr steady scales.sm -p 'P=? [F[1e6,1e6] n>=30 & x=0]' -m 40M --reduce never --json
    holds '([range(30; 90) | . * (4 | log) - 4 - (. + 1 | lgamma) | exp] | add) * (3 / 14) / (1 - pow(11 / 14; 25))'
    run -0 --separate-stderr steady scales.sm --mean n --time 3e6 -m 40M --reduce never --json
    jq -e '.sweeps < 20000 and (.measures[-1] | (.value - 12 | fabs) <= .error and .error < 1e-4)' <<<"$output"
}

@test "a rare overflow within a long time, by levels, is that of the one queue that it depends on" {
    cat >rare.sm <<'END'
ctmc
module a x : [0..70]; [] x<70 -> 1 : (x'=x+1); [] x>0 -> 3 : (x'=x-1); endmodule
module b y : [0..29]; [] y<29 -> 1 + x / 9 : (y'=y+1); [] y>0 -> 2 : (y'=y-1); endmodule
module c z : [0..29]; [] z<29 -> y / 4 : (z'=z+1); [] z>0 -> 1 : (z'=z-1); endmodule
END
    head -2 rare.sm >alone.sm
    squared=$(steady -q alone.sm -p 'P=? [F<=1e6 x=70]' -e 1e-8 --json | jq '.measures[0].value')
    run -0 --separate-stderr steady rare.sm -p 'P=? [F<=1e6 x=70]' -m 50M --reduce never --json
    measures_are "$output" 1e-6 "$squared"
    jq -e '.sweeps < 6000' <<<"$output"
}

@test "a rare event that is far rarer after an extinction is, in the end, one before the extinction" {
    cat >prey.sm <<'END'
ctmc
module prey a : [0..39] init 9; [] a>0 & a<39 -> 2 * a / (1 + a / 9) : (a'=a+1); [] a>0 -> a * (0.6 + b / 20) : (a'=a-1); endmodule
module hunters b : [0..60] init 9; [] b<60 -> 1 + a / 3 : (b'=b+1); [] b>0 -> b : (b'=b-1); endmodule
module traces c : [0..39]; [] c<39 -> (b + 1) / 50 : (c'=c+1); [] c>0 -> 4 * c : (c'=c-1); endmodule
END
    head -3 prey.sm >alone.sm
    eliminated=$(steady -q alone.sm -p 'P=? [a>0 U b=60]' -e 1e-8 --json | jq '.measures[0].value')
    for t in 1e6 1e8; do
        run -0 --separate-stderr timeout 120 steady prey.sm -p "P=? [F<=$t b=60]" -m 70M --reduce never --json
        measures_are "$output" 1e-6 "$eliminated"
        jq -e '.sweeps < 6000' <<<"$output"
    done
}

@test "a distribution that runs out of passes is not converged" {
    wear
    run -3 --separate-stderr steady wear.sm --mean n --time 5000 --max-sweeps 900
    [[ $stderr == *"not converged"* && -z $output ]]
}

@test "a swing does not fade from sight while a start drains" {
    cat >clock.sm <<'END'
ctmc
module clock s : [0..599]; [] true -> 600 : (s'=mod(s+1, 600)); endmodule
module pool x : [0..24] init 24; [] x<24 -> 300 : (x'=x+1); [] x>0 -> 600 * x : (x'=x-1); endmodule
END
    run -0 --separate-stderr steady clock.sm --mean 's<300 ? 1 : 0' --time 200.3 --json
    output=$(jq '.measures |= map(select(.time))' <<<"$output")
    holds "$(jq -n '(600 * 200.3) as $m | [range(117000; 123400) | [. % 600 < 300, (. * ($m | log) - $m - (. + 1 | lgamma) | exp)]]
        | (map(select(.[0])[1]) | add) / (map(.[1]) | add)')"
}

@test "where slow and fast parts depend on each other, implicit steps agree with proved uniformisation" {
    cat >coupled.sm <<'END'
ctmc
module m
  a : [0..29]; b : [0..29]; worn : [0..7];
  [] a<29 -> 4 + worn / 4 : (a'=a+1);
  [] a>0 & b<29 -> 6 : (a'=a-1) & (b'=b+1);
  [] b>0 -> 7 - worn / 3 : (b'=b-1);
  [] worn<7 -> 1e-4 * (1 + a) : (worn'=worn+1);
  [] worn>0 & a=0 -> 1e-3 : (worn'=0);
endmodule
rewards true : a + b; endrewards
END
    local asked=(-p 'P=? [F<=3000 worn=7]' -p 'R=? [I=3000]' -p 'R=? [C<=3000]')
    steady -q coupled.sm "${asked[@]}" --certify --json >proved
    run -0 --separate-stderr steady coupled.sm "${asked[@]}" --json -v
    [ "$(grep -c 'by implicit steps' <<<"$stderr")" -ge 3 ]
    jq -e --slurpfile proved proved '.sweeps < $proved[0].sweeps / 4 and ([.measures, $proved[0].measures] | transpose |
        all((.[0].value - .[1].value | fabs) <= .[0].error + .[1].error))' <<<"$output"
}

@test "a clock that still swings is not taken for settled" {
    # The hand is Poisson, modulo 400; its first harmonic has shrunk to exp(-400 t (1 - cos(2 pi / 400))).
    cat >clock.sm <<'END'
ctmc
module clock c : [0..399]; [] true -> 400 : (c'=mod(c+1,400)); endmodule
module q n : [0..20]; [] n<20 -> 0.1 : (n'=n+1); [] n>0 -> 0.1 : (n'=n-1); endmodule
rewards c<200 : 1; endrewards
END
    # With the clock alone, implicit steps resolve the swing.
    for reduce in never always; do
        run -0 --separate-stderr steady clock.sm -p 'R=? [I=60.25]' --json --reduce $reduce
        measures_are "$output" 1e-6 "$(jq -n '[range(22500; 25700) | select(. % 400 < 200) |
            . * (24100 | log) - 24100 - (. + 1 | lgamma) | exp] | add')"
    done
}
