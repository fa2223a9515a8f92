# shellcheck shell=bash disable=SC2154
# Sweeps with the matrix or the vector on disk, and the largest solves.

# The seconds that the disk needs for the bytes of one sweep of the last solve.
disk_seconds() {
    calculate "($(reported .bytes_read) / $read_speed + $(reported .bytes_written) / $write_speed) / $(reported .sweeps)"
}

sweep_flat() {
    local in_core allowed
    pack --storage in-core
    time_baseline
    msrpack -q --flat "$name.plan" -o flat.msr >/dev/null
    allowed=$(msrdump --json "$name.space" | jq '4 * .transitions + 3 * .states')
    row "$name: size / (4 entries + 3 states)" "$(msrdump --json flat.msr | jq .uncompressed_bytes) / $allowed" '<= 1'
    sweep_briefly 8 gsoc flat.msr -j 1 --storage in-core
    in_core=$sweep
    row "$name: in core, speed-up on baseline" "$baseline / $in_core" '>= 1.3'
    sweep_briefly 8 gsoc flat.msr -j 2 --storage in-core
    row "$name: two threads, speed-up on one" "$in_core / $sweep" '>= 1.5'
    sweep_briefly 6 gsoc flat.msr -j 1 --storage matrix
    row "$name: streamed, times its lower bound" \
        "$sweep / max($(reported '[.compute_seconds, .decompress_seconds] | max') / $(reported .sweeps), $(disk_seconds))" '<= 1.3'
    rm flat.msr
}

bench_flat() {
    measure_disk
    for_models sweep_flat "${MEDIUM_MODELS[@]}"
}

sweep_paged() {
    local vector_bytes budget in_core most_reads=3
    [[ $name == FMS* ]] && most_reads=5.5
    gen -q "${sources[@]}" -o "$name.model" | reach -q >/dev/null
    vector_bytes=$((8 * $(state_count)))
    budget=$((quick ? 32 : vector_bytes / 8 / MIB))

    partition -q --storage in-core "$name.space" | msrpack -q >/dev/null
    sweep_briefly 4 gsoc "$name.msr"
    in_core=$sweep
    row "$name: in core, s a sweep" "$in_core"

    partition -q -m "${budget}M" "$name.space" | msrpack -q >/dev/null
    sweep_briefly 6 watched gsoc "$name.msr"
    row "$name: -m ${budget}M, s a sweep" "$sweep"
    row "$name: times its lower bound" "$sweep / max($in_core, $(disk_seconds))" '<= 1.3'
    row "$name: vectors read in a sweep" "$(reported '.bytes_read / .sweeps') / $vector_bytes" "<= $most_reads"
    row "$name: peak MiB" "$peak_mib" "<= $budget"
    rm "$name.msr"
}

bench_disk() {
    measure_disk
    for_models sweep_paged 'Kanban 8 5' 'FMS 12 8' 'Polling 22 17'
}

# These rows have columns of their own: model, states, sweeps, time, peak MiB, the measure and its error.
solve_within_a_gigabyte() {
    watched steady "${sources[@]}" --reduce never -m 1G -w "$name" --json >report
    printf '%-10s | %10s | %4s | %s | %.0f | %.7g | %.1e\n' "$name" "$(reported .states)" "$(reported .sweeps)" \
        "$(awk -v s="$seconds" 'BEGIN { printf "%d:%02d:%02d", s / 3600, s / 60 % 60, s % 60 }')" "$peak_mib" \
        "$(reported '.measures[0].value')" "$(reported '.measures[0].error')"
    rm -r "$name"
}

solve_large() {
    use_model "$@"
    solve_within_a_gigabyte
}

bench_polling25() { solve_large Polling 25 14; }
bench_kanban10() { solve_large Kanban 10 4; }
bench_fms13() { solve_large FMS 13 5; }
bench_fms14() { solve_large FMS 14 5; }
bench_fms15() { solve_large FMS 15 5; }
