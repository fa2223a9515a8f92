#!/usr/bin/env bats
# Chains whose blocks have sources all over the vector, under budgets far below what holding those would take.
# shellcheck disable=SC2154 # run sets stderr
load helper
load solver

# within MIB: the report in $output kept to that budget, with the vector on disk.
within() {
    jq -e --argjson most "$1" '(.storage == "vector" or .storage == "complete") and .peak_memory_bytes <= $most * 1048576' \
        <<<"$output"
}

@test "a crash that empties all queues is solved with the vector on disk" {
    cat >m.sm <<'END'
ctmc
module a x1 : [0..23]; [] x1<23 -> 1 : (x1'=x1+1); [] x1>0 -> 2 : (x1'=x1-1); [crash] true -> (x1'=0); endmodule
module b = a[x1=x2] endmodule
module c = a[x1=x3] endmodule
module d = a[x1=x4] endmodule
module g [crash] true -> 1 : true; endmodule
END
    # One queue alone is geometric, with the ratio r of 2 r^2 - 4 r + 1 = 0, up to 1e-12.
    for precision in auto double; do
        run -0 --separate-stderr steady m.sm -p 'S=? [x1=0]' -p 'T=? [F x1=1]' -m 12M --storage vector --json \
            --precision $precision
        measures_are "$output" 1e-6 "$(jq -n '0.5 | sqrt')" 1
        within 12
    done
}

@test "a bare matrix with a reset from every state overflows its record, and is solved, proved and written out" {
    awk 'BEGIN { n = 200000; print "# Transitions (CTMC)"; print n, 2 * n - 2
                 for (i = 0; i < n; i++) { if (i > 0) print i, 0, 1; if (i < n - 1) print i, i + 1, 3 } }' >m.tra
    run -0 --separate-stderr steady m.tra -p 'S=? [x=1]' -m 14M --storage complete --json -w work --certify
    measures_are "$output" 1e-6 0.1875 # (1/4) (3/4)^x
    within 14
    grep -q OVER work/m.msr
    msrdump work/m.msr --verify --to tra -o out.tra
    diff <(tail -n +2 m.tra) <(tail -n +2 out.tra)
    run -0 --separate-stderr gsoc work/m.msr -o again.vec -m 1G --storage in-core -q
    run -0 measure again.vec --json
    measures_are "$output" 1e-6 0.1875
}

@test "a random matrix is solved from a table of its sources, with the iterates of a sweep in memory" {
    # The jumps are three permutations, so the long run is in proportion to the time of a stay, 1 or 1/2.
    awk 'BEGIN { n = 200000; print "# Transitions (CTMC)"; print n, 3 * n
                 for (i = 0; i < n; i++) { r = 1 + i % 2
                     print i, (i + 1) % n, r; print i, (i * 7919 + 5) % n, r; print i, (i * 104729 + 11) % n, r } }' >m.tra
    run -0 --separate-stderr steady m.tra -p 'S=? [mod(x, 2) = 0]' -m 11M --storage complete --json -w work
    measures_are "$output" 1e-6 "$(jq -n 2/3)"
    within 11
    for storage in complete in-core; do
        run -3 gsoc work/m.msr -q -o $storage.vec --storage $storage -m 16M --method gs --max-sweeps 4 --log $storage.csv
    done
    paste -d, complete.csv in-core.csv | awk -F, 'NR > 1 { rows++; if (($4 / $10 - 1) ^ 2 > 1e-20) exit 1 } END { exit rows < 3 }'
}

@test "a queue of a million places is found and solved in little memory, and no larger budget fails" {
    echo "ctmc module m x : [0..1000000]; [] x<1000000 -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1); endmodule" >m.sm
    gen -q m.sm
    for budget in 10M 64M; do
        run -0 reach m.model -m $budget
        [[ $output == *"1,000,001 states"*symbolic* ]]
    done
    run -0 --separate-stderr steady m.sm -p 'S=? [x=0]' -p 'S=? [x=100]' -m 12M --json
    measures_are "$output" 1e-6 0.5 "$(jq -n 'pow(2; -101)')"
    within 12
}

@test "a search for a diagram forgets or hands over where memory is short, and never runs out" {
    need_models
    gen -q "$MODELS/fms/fms.sm" -c n=9 -o fms.model
    for budget in 12M 18M 19M; do
        run reach fms.model -v -m $budget --max-cpu-time 1
        [[ $output == *"engine"* && $output != *"too small"* ]]
    done
    run -0 reach fms.model -m 24M
    [[ $output == *"11,058,190 states"*symbolic* ]]
}

@test "a long queue whose phases are declared first is found in either order, and solved as a band" {
    cat >m.sm <<'END'
ctmc module m phase : [0..2]; x : [0..400000];
  [] x<400000 -> 1 : (x'=x+1); [] x>0 & phase<2 -> 3.003 : (phase'=phase+1); [] x>0 & phase=2 -> 3.003 : (x'=x-1) & (phase'=0);
endmodule
END
    gen -q m.sm --order declared
    run -0 timeout 60 reach -v m.model --engine symbolic -m 1G
    [[ $output == *"1,200,001 states"*irreducible* ]]
    run -0 --separate-stderr steady m.sm -p 'S=? [x=0]' --mean x -m 12M --reduce never --json
    # Pollaczek and Khinchine.
    measures_are "$output" 1e-6 "$(jq -n '1 - 1 / 1.001')" "$(jq -n '(1 / 1.001) as $r | $r + $r * $r * (2 / 3) / (1 - $r)')"
    jq -e '.method == "gth"' <<<"$output"
}

@test "a long queue at the edge of stability is soon eliminated, however short the memory" {
    echo "ctmc module m x : [0..999999]; [] x<999999 -> 1 : (x'=x+1); [] x>0 -> 1.00001 : (x'=x-1); endmodule" >m.sm
    run -0 --separate-stderr steady m.sm -p 'S=? [x<100000]' -m 12M --reduce never --json
    measures_are "$output" 1e-6 "$(jq -n '(1 - pow(1.00001; -1e5)) / (1 - pow(1.00001; -1e6))')"
    jq -e '.method == "gth" and .sweeps < 150' <<<"$output"
}

@test "a band with phases and transient states is eliminated from disk" {
    cat >m.sm <<'END'
ctmc
module m
  x : [-3..30000] init -3; p : [0..2];
  [] x<30000 -> 1 : (x'=x+1);
  [] x>0 -> 1 : (x'=x-1);
  [] true -> 1 + p : (p'=mod(p+1, 3));
endmodule
END
    # The length is uniform, and the phases go as 1, 1/2, 1/3.
    run -0 --separate-stderr steady m.sm -p 'S=? [x=7 & p=1]' -m 11M --json
    measures_are "$output" 1e-6 "$(jq -n '3 / 11 / 30001')"
    jq -e '.method == "gth"' <<<"$output"
}

@test "too little disk is reported at once, with the size needed" {
    printf '100000000000000 2\n0 1 1\n1 0 2\n' >m.tra
    run -4 steady m.tra --chain ctmc -p 'S=? [true]'
    [[ $output == *728T* ]]
}

@test "the default budget keeps within a limit on the address space" {
    [[ $STEADY_BUILD != *sanitized* ]] || skip "the sanitizers map terabytes"
    # shellcheck disable=SC2016
    run -0 bash -c 'ulimit -v 400000; steady "$0" --dry-run -c K=3,arrival=1,service=2' "$EXAMPLES/queue.sm"
    [[ $output =~ memory\ [0-9.]+M\ of\ ([0-9]+)M ]]
    ((BASH_REMATCH[1] < 300))
}

@test "ranks share the default budget of their host" {
    gen -q "$EXAMPLES/queue.sm" -c K=3,arrival=1,service=2 -o q.model | reach -q
    partition -q q.space -o one.plan
    partition -q q.space -o eight.plan --ranks 8
    budgets=$(printf "%s\n" one.plan eight.plan | msrdump --json | jq -s 'map(.budget_bytes)')
    jq -e '.[1] * 6 < .[0]' <<<"$budgets"
}

@test "partition allows for the long record of a reset, so gsoc refuses no plan" {
    echo "ctmc module m x : [0..199]; y : [0..199]; z : [0..199]; [] x<199 -> 50 : (x'=x+1); [] y<199 -> 30 : (y'=y+1);
        [] z<199 -> 20 : (z'=z+1); [] true -> 1 : (x'=0) & (y'=0) & (z'=0); endmodule" >m.sm
    gen -q m.sm | reach -q
    run -4 partition --cut z -m 12M m.space
    [[ $output =~ works\ is\ -m\ ([0-9]+M) ]]
    partition -q --cut z -m "${BASH_REMATCH[1]}" m.space | msrpack -q
    run -3 gsoc m.msr --max-sweeps 1
    [[ $output == *"not converged after 1 sweep"* ]]
}

@test "a disk with no room for a trial vector is swept without over-relaxation" {
    explore_kanban k 3
    pack k --storage vector
    run -0 gsoc -v k.msr -o roomy.vec
    [[ $output == *"changing omega to 1."* ]]
    faulty FAULT_FREE=700000 gsoc -v k.msr
    [[ $status == 0 && $stderr != *"changing omega to 1."* ]]
    gsoc -q k.msr --method gs --storage in-core -o plain.vec
    measures_are "$(measure --json k.vec --mean work1)" 1e-5 "$(measure --json plain.vec --mean work1 | jq '.measures[0].value')"
}

@test "the plan of a pass through many small blocks is within the budget that gsoc accepts" {
    # Booleans under a limit on their sum: a truncated product form, with weight 1/2 for each that is set.
    {
        echo "ctmc formula set = $(seq -f '(b%g?1:0)' -s + 0 19);"
        for i in {0..19}; do
            echo "module m$i b$i : bool; [] !b$i & set<12 -> 1 : (b$i'=true); [] b$i -> 2 : (b$i'=false); endmodule"
        done
    } >m.sm
    gen -q m.sm -p 'S=? [set=0]' --reduce never --order declared
    reach -q m.model
    partition -q m.space --cut b15 --storage complete -m 64M
    msrpack -q m.plan
    run -4 --separate-stderr gsoc m.msr -m 8M
    least=${stderr##*-m }
    run -0 --separate-stderr gsoc m.msr -m "$least" --json
    within "${least%M}"
    run -0 measure m.vec --json
    measures_are "$output" 1e-6 "$(jq -n '[foreach range(13) as $k (1; if $k > 0 then . * (21 - $k) / $k / 2 else . end)] | 1 / add')"
}

@test "leaves that differ from block to block give way to a flat matrix where they do not fit" {
    cat >m.sm <<'END'
ctmc
module m
  x : [0..400]; y : [0..400];
  [] x<400 -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1);
  [] y<400 -> x+1 : (y'=y+1); [] y>0 -> y*(2+x/(x+y)) : (y'=y-1);
endmodule
END
    run -0 --separate-stderr steady m.sm -p 'S=? [x=1]' --reduce never -m 14M --storage complete --json
    measures_are "$output" 1e-6 0.25 # x is geometric
    within 14
}

@test "the least budget that partition names is the least" {
    explore_kanban k 4
    run -4 --separate-stderr partition k.space -m 7M
    least=${stderr##*-m }
    partition -q k.space -m "$least"
    run -4 partition k.space -m "$((${least%M} - 1))M"
}
