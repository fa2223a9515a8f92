# shellcheck shell=bash disable=SC2034,SC2154
# The benchmark models from their text to the answer, and a chain of over 2^32 states against its closed form.

time_to_answer() {
    local mixed
    count_baselines 3
    mixed=$answer
    row "$name: in baseline sweeps" "$count" "<= $([[ $name == Polling* ]] && echo 8 || echo 25)"
    time_answer 1 -j 1 --precision double
    row "$name: in doubles alone, times as long" "$answer / $mixed"
}

# shuffle_variables SEED: of a PRISM model on standard input, whose declarations follow each other.
shuffle_variables() {
    awk -v seed="$1" '
        BEGIN { srand(seed) }
        /init/ { lines[++count] = $0; next }
        {
            for (; count > 0; count--) {
                pick = int(rand() * count) + 1
                print lines[pick]
                lines[pick] = lines[count]
            }
            print
        }'
}

# The orders are timed in turn, and their sums compared.
time_random_orders() {
    local seed sums=(0 0 0 0)
    use_model Kanban 6 4
    "$root/examples/kanban" prism >order0.sm
    for seed in 1 2 3; do shuffle_variables $seed <order0.sm >order$seed.sm; done
    for seed in {0..3} {0..3} {0..3}; do
        sources=("order$seed.sm" -c "cards=${name#*-}" -p 'R=? [S]')
        time_answer 1 -j 1
        sums[seed]=$(calculate "${sums[seed]} + $answer")
    done
    row "$name: in a random order, times as long" "max(max(${sums[1]}, ${sums[2]}), ${sums[3]}) / ${sums[0]}" '<= 1.3'
}

bench_answer() {
    for_models time_to_answer "${MEDIUM_MODELS[@]}"
    time_random_orders
}

# The probability that a job is at station FROM or later: share_beyond FROM STATIONS RATE. Its balance equations give
# each station rate / (rate + 1) times the share of the one before.
share_beyond() {
    awk -v from="$1" -v n="$2" -v rate="$3" 'BEGIN {
        r = rate / (rate + 1); printf "%.17g", (r ^ from - r ^ n) / (1 - r ^ n) }'
}

# Two jobs go round stations with no queueing, and each is sent back to its first one at the rate 1. The measure lies
# wholly in the last states, whose numbers are beyond 2^32.
bench_product() {
    local stations=(66000 65500) job exact
    ((!quick)) || stations=(600 500)
    local rates=($((stations[0] / 2)) $((stations[1] / 3))) from=($((stations[0] * 199 / 200)) $((stations[1] / 2)))
    for job in 0 1; do
        ((job)) || echo ctmc
        echo "module job$job s$job : [0..$((stations[job] - 1))];"
        echo "  [] true -> ${rates[job]} : (s$job' = mod(s$job + 1, ${stations[job]})) + 1 : (s$job' = 0); endmodule"
    done >jobs.sm
    name=Jobs-2 sources=(jobs.sm -p "S=? [s0 >= ${from[0]} & s1 >= ${from[1]}]")
    exact="$(share_beyond "${from[0]}" "${stations[0]}" "${rates[0]}") * $(share_beyond "${from[1]}" "${stations[1]}" "${rates[1]}")"
    solve_within_a_gigabyte
    printf '%-10s | %10s | %4s | %s | %s | %.7g | %.1e\n' 'its closed form' '' '' '' '' "$(calculate "$exact")" \
        "$(calculate "abs($(reported '.measures[0].value') - $exact)")"
}
