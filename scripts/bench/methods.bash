# shellcheck shell=bash disable=SC2154
# The default method: its sweeps, its true error, and its time against plain Gauss-Seidel.

# count_sweeps MOST: also sets `auto_seconds` and `auto_sweeps`.
count_sweeps() {
    local value exact
    pack
    timed solve gsoc "$name.msr"
    auto_seconds=$seconds auto_sweeps=$(reported .sweeps)
    row "$name: sweeps" "$(reported .sweeps)" "<= $1"
    row "$name: s" "$auto_seconds"
    value=$(measured_value solved.vec)
    gsoc -q "$name.msr" --start solved.vec -e 1e-9 -o exact.vec >/dev/null
    exact=$(measured_value exact.vec)
    rm exact.vec
    row "$name: true relative error" "abs($value / $exact - 1)" '<= 1e-6'
}

# compare_with_gs LEAST_SPEED_UP WHAT
compare_with_gs() {
    timed solve gsoc "$name.msr" --method gs --direction "$direction"
    row "$name: ${2:-}speed-up on gs" "$seconds / $auto_seconds" ">= $1"
}

compare_on_small_model() {
    pack
    timed solve gsoc "$name.msr"
    auto_seconds=$seconds
    compare_with_gs 0.83
}

count_published_sweeps() {
    use_model "$1" "$2" "$2"
    pack
    solve gsoc "$name.msr" --method gs --direction forward --stop change -e 1e-6
    row "$name: gs sweeps, published rule" "$(reported .sweeps)" "== $3"
}

count_and_compare() {
    count_sweeps 70
    compare_with_gs 2.5
    row "$name: sweeps of gs, times as many" "$(reported .sweeps) / $auto_sweeps"
    time_check
    time_proof
}

bench_methods() {
    count_published_sweeps Kanban 4 323
    count_published_sweeps Polling 15 32
    for_models count_and_compare "${MEDIUM_MODELS[@]:0:2}"
    use_model Polling 19 12
    count_sweeps 20
    compare_with_gs 0.83
    time_check
    time_proof
    use_model Tandem 1023 63
    count_sweeps 70
    time_check
    time_proof
    use_model Loop 1000 100
    count_sweeps 300
    for_models compare_on_small_model 'Cluster 256 16' 'Tandem 255 31' 'Polling 15 8' 'Kanban 4 2' 'FMS 6 3'
}

bench_accelerated() {
    use_model Kanban 7 4
    pack -m 64M
    timed solve gsoc "$name.msr"
    row "$name: -m 64M, sweeps" "$(reported .sweeps)"
    row "$name: -m 64M, s" "$seconds"
    row "$name: -m 64M, vectors read and written" "$(reported '(.bytes_read + .bytes_written) / 8') / $(state_count)" '<= 120'
}
