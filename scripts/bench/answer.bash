# shellcheck shell=bash disable=SC2034,SC2154
# The benchmark models from their text to the answer, and a chain of over 2^32 states against its closed form.

time_to_answer() {
    local mixed
    count_baselines 2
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

time_random_orders() {
    local seed ordered slowest=0
    use_model Kanban 6 4
    "$root/examples/kanban" prism >ordered.sm
    sources=(ordered.sm -c "cards=${name#*-}" -p 'R=? [S]')
    time_answer 2 -j 1
    ordered=$answer sources[0]=shuffled.sm
    for seed in 1 2 3; do
        shuffle_variables $seed <ordered.sm >shuffled.sm
        time_answer 1 -j 1
        slowest=$(calculate "max($slowest, $answer)")
    done
    row "$name: in a random order, times as long" "$slowest / $ordered" '<= 1.3'
}

bench_answer() {
    for_models time_to_answer "${MEDIUM_MODELS[@]}"
    time_random_orders
}

# round_of_jobs STATIONS...: a job for each operand, which goes round that many stations with no queueing. Job i leaves
# station s at the rate 1 + s + i / 16, so its share of the time there is in proportion to the inverse of that.
round_of_jobs() {
    local job=0 stations
    echo ctmc
    for stations; do
        echo "module job$job s$job : [0..$((stations - 1))];"
        echo "  [] true -> 1 + s$job + $job / 16 : (s$job' = mod(s$job + 1, $stations)); endmodule"
        job=$((job + 1))
    done
}

# The measure is the probability that the first, the middle and the last job are each at their last station.
bench_product() {
    local stations=(3 3 3 4 4 4 4 4 4 4 4 4 5 5 5 5) job exact=1 condition=true
    ((!quick)) || stations=(3 3 3 4 4 4 5 5 5)
    round_of_jobs "${stations[@]}" >jobs.sm
    for job in 0 $((${#stations[@]} / 2)) $((${#stations[@]} - 1)); do
        condition+=" & s$job = $((stations[job] - 1))"
        exact=$(awk -v before="$exact" -v n="${stations[job]}" -v job="$job" 'BEGIN {
            for (s = 1; s <= n; s++) sum += 1 / (s + job / 16)
            printf "%.17g", before / (n + job / 16) / sum }')
    done
    name=Jobs-${#stations[@]} sources=(jobs.sm -p "S=? [$condition]")
    solve_within_a_gigabyte
    printf '%-10s | %10s | %4s | %s | %s | %.7g | %.1e\n' 'its closed form' '' '' '' '' "$exact" \
        "$(calculate "abs($(reported '.measures[0].value') - $exact)")"
}
