# shellcheck shell=bash disable=SC2154
# The sweep in memory, the time to build a matrix, and its size.

sweep_in_core() {
    timed pack --storage in-core
    local pack_seconds=$seconds one_thread plain
    time_baseline
    sweep_at_best 12 gsoc "$name.msr" -j 1
    one_thread=$sweep
    row "$name: baseline, s a sweep" "$baseline"
    row "$name: one thread, s a sweep" "$one_thread"
    row "$name: one thread, speed-up on baseline" "$baseline / $one_thread" '>= 1.5'
    product="$product * $baseline / $one_thread"
    sweep_at_best 12 gsoc "$name.msr" -j 1 --precision auto
    row "$name: in 32 bits, speed-up on baseline" "$baseline / $sweep" '>= 3'
    narrow_product="$narrow_product * $baseline / $sweep"
    plain=$(jq -s 'map(.pass_seconds) | min' "$name.baseline")
    row "$name: in doubles, times a plain pass" "$one_thread / $plain"
    row "$name: in 32 bits, times a plain pass" "$sweep / $plain"
    sweep_at_best 12 gsoc "$name.msr" -j 2
    row "$name: two threads, speed-up on one" "$one_thread / $sweep" '>= 1.6'
    row "$name: gen to msrpack, in baseline sweeps" "$pack_seconds / $baseline" '<= 20'
    solve watched gsoc "$name.msr" --method gs --max-sweeps 12 2>/dev/null || (($? == 3))
    row "$name: all memory of gs, bytes a state" "$peak_mib * $MIB / $(state_count)" "<= $(rounded "$(calculate "10 + 32 * $MIB / $(state_count)")")"
}

bench_sweep() {
    local product=1 narrow_product=1
    for_models sweep_in_core "${MEDIUM_MODELS[@]}"
    row "geometric mean of the speed-ups" "($product) ^ (1 / 3)" '>= 2.5'
    row "the same in 32 bits" "($narrow_product) ^ (1 / 3)" '>= 4.5'
}

bench_size() {
    use_model Kanban 7 4
    pack
    row "$name: .msr, bytes a transition" \
        "$(stat -c %s "$name.msr") / $(msrdump --json "$name.space" | jq .transitions)" '<= 0.2'
    for_models pack_within_budget 'Kanban 10 5' 'Polling 25 16'
}

pack_within_budget() {
    gen -q "${sources[@]}" -o "$name.model" >/dev/null
    # shellcheck disable=SC2016
    watched bash -eo pipefail -c 'reach -q -m 1G "$0" | partition -q -m 1G | msrpack -q' "$name.model" >/dev/null
    row "$name: reach to msrpack, s" "$seconds"
    row "$name: reach to msrpack, peak MiB" "$peak_mib" '<= 1024'
    row "$name: .msr, MiB" "$(stat -c %s "$name.msr") / $MIB"
    rm "$name.msr"
}
