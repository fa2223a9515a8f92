# shellcheck shell=bash disable=SC2034,SC2154
# Ordinary models, from their text to the answer, in sweeps of the baseline.

# Each is 'NAME CONSTANTS LARGER_CONSTANTS QUICK_CONSTANTS'; the larger ones give about eight times the states.
readonly ORDINARY_MODELS=('service K=25 K=50 K=8' 'genes B=45 B=128 B=8' 'retrial K=50 K=105 K=12' 'epidemic' 'plant'
    'factory K=12 K=21 K=4' 'balancer K=30 K=51 K=10')

# use_ordinary NAME [CONSTANTS]: as use_model.
use_ordinary() {
    name=$1${2:+-${2#*=}}
    sources=("$ordinary/$1".{sm,csl} ${2:+-c "$2"})
}

# time_answer ROUNDS [OPTION...]: sets `answer`, the least seconds that steady takes. Its report is left for `reported`.
time_answer() {
    local round
    answer=1e9
    for ((round = 0; round < $1; round++)); do
        timed steady -q --json --reduce never "${sources[@]}" "${@:2}" >report
        answer=$(calculate "-max(-$answer, -$seconds)")
    done
}

# count_baselines ROUNDS: sets `count`, the time of the answer on one thread in sweeps of the baseline, and `answer`.
# The two are timed in turn, and their sums compared: the best of a short run would escape noise that a long one cannot.
count_baselines() {
    local turn answers=0 sweeps=0 least=1e9
    pack
    for ((turn = 0; turn <= $1; turn++)); do
        sweeps=$(calculate "$sweeps + $("$build/bench/baseline" "$name.msr" 20 | jq .sweep_seconds)")
        ((turn < $1)) || break
        time_answer 1 -j 1
        answers=$(calculate "$answers + $answer") least=$(calculate "-max(-$least, -$answer)")
    done
    answer=$least count=$(calculate "$answers / $1 / ($sweeps / ($1 + 1))")
}

# The time after the first solution, over that before it.
time_check() {
    local first
    rm -f solved.vec check.csv
    first=$(gsoc -v -j 1 "$name.msr" -o solved.vec --log check.csv 2>&1 | sed -n 's/.*checking the solution after \([0-9]*\) .*/\1/p')
    row "$name: the check adds" "$(awk -F, -v first="${first%%$'\n'*}" \
        'NR > 1 && $1 <= first { before = $2 } END { print $2 / before - 1 }' check.csv)" '<= 0.35'
}

# As if each measure were proved in a run of its own.
time_proof() {
    local plain
    timed solve gsoc "$name.msr" "$@"
    plain=$seconds
    timed solve gsoc "$name.msr" "$@" --certify
    row "$name: --certify, times as long" \
        "1 + ($seconds / $plain - 1) / $(measure -q --json solved.vec | jq '.measures | length')" '<= 2.5'
}

need_ordinary_models() {
    [[ -f $ordinary/service.sm ]] && return
    echo "no ordinary models in $ordinary; set STEADY_ORDINARY to their folder (see steady-benchmarks(7))" >&2
    return 1
}

bench_ordinary() {
    local entry words logarithms=0 one passes
    need_ordinary_models
    for entry in "${ORDINARY_MODELS[@]}"; do
        read -ra words <<<"$entry"
        use_ordinary "${words[0]}" "${words[quick ? 3 : 1]:-}"
        count_baselines 3
        one=$answer passes=$(reported .sweeps) logarithms=$(calculate "$logarithms + log($count)")
        row "$name: in baseline sweeps" "$count" '<= 250'
        time_answer 3 -j 2
        row "$name: two threads, speed-up on one" "$one / $answer" '>= 1.5'
        time_answer 1 --storage vector
        row "$name: vector on disk, times the passes" "$(reported .sweeps) / $passes" '<= 1.5'
        time_check
        time_proof -j 1
    done
    row "geometric mean, in baseline sweeps" "exp($logarithms / ${#ORDINARY_MODELS[@]})" '<= 70'
}

bench_scaling() {
    local entry words small
    need_ordinary_models
    for entry in "${ORDINARY_MODELS[@]}"; do
        read -ra words <<<"$entry"
        ((${#words[@]} > 1)) || continue
        use_ordinary "${words[0]}" "${words[quick ? 3 : 1]}"
        count_baselines 1
        small=$count
        use_ordinary "${words[0]}" "${words[quick ? 1 : 2]}"
        count_baselines 1
        row "$name: times the baseline sweeps" "$count / $small" '<= 1.5'
    done
}
