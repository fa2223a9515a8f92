# shellcheck shell=bash disable=SC2154
# Models that do not come as structured PRISM: the explicit engine, bare matrices, DNAmaca and nets.

pack_explicitly() {
    reach -q --engine explicit "$name.model" -o explicit.space | partition -q | msrpack -q >/dev/null
}

bench_import() {
    local reference language size=$((quick ? 3 : 6))
    use_model Kanban 5 3
    pack
    time_baseline
    timed pack_explicitly
    row "$name: explicit, in baseline sweeps" "$seconds / $baseline" '<= 200'

    use_model Kanban 4 3
    pack
    msrdump --to tra "$name.msr" >bare.tra
    timed wc -w bare.tra >report
    reference=$seconds
    timed gen -q bare.tra >report
    row "$name: .tra import, speed-up on wc -w" "$reference / $seconds" '>= 0.5'
    rm bare.*

    use_model Kanban "$size" "$size"
    timed steady -q --reduce never "${sources[@]}" >report
    reference=$seconds
    for language in dnamaca pnpro; do
        "$root/examples/kanban" "$language" >kanban.text
        timed steady -q --reduce never kanban.text --language "$language" -c "cards=$size" --throughput enter >report
        row "$name: as $language, time / PRISM's" "$seconds / $reference" '<= 1.5'
    done
}
