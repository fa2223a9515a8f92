# shellcheck shell=bash disable=SC2154
# What daily work costs: a step of uniformisation, and a run on a small model.

repeat() {
    local i
    for ((i = 0; i < $1; i++)); do "${@:2}"; done
}

time_uniformisation() {
    pack --storage in-core
    sweep_briefly 12 gsoc "$name.msr" -j 1
    solve gsoc "$name.msr" -j 1 -p "R=? [C<=$(calculate "40 / $(msrdump --json "$name.msr" | jq .largest_exit_rate)")]"
    row "$name: uniformisation step, in sweeps" "$(reported '.solve_seconds / .sweeps') / $sweep" '<= 1.2'
}

bench_daily() {
    local shells
    for_models time_uniformisation "${MEDIUM_MODELS[@]}"
    timed repeat 300 sh -c true
    shells=$seconds
    timed repeat 50 steady -q "$root"/examples/{line.sm,study/line.csl} -c K=5,arrival=0.8 >report
    row "1,296 states: steady, ms" "1000 * $seconds / 50"
    row "1,296 states: times as long as six shells" "$seconds / $shells" '<= 20'
}
