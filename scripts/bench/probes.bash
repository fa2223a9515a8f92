# shellcheck shell=bash disable=SC2034,SC2154
# Measuring from outside: wall time, memory, and the speed of the disk.

readonly MIB=1048576

# timed COMMAND...: sets `seconds`.
timed() {
    local start=$EPOCHREALTIME
    "$@"
    seconds=$(calculate "$EPOCHREALTIME - $start")
}

# Adds the proportional set size of a process's descendants, in KiB, to `pss`. Any may end meanwhile.
add_descendants_pss() {
    local task children child rollup
    for task in /proc/"$1"/task/*; do
        children=
        read -r -d '' children <"$task/children"
        for child in $children; do
            rollup=
            read -r -d '' rollup <"/proc/$child/smaps_rollup"
            [[ $rollup =~ Pss:\ *([0-9]+) ]] && pss=$((pss + BASH_REMATCH[1]))
            add_descendants_pss "$child"
        done
    done
} 2>/dev/null

# watched COMMAND...: sets `seconds`, `largest_process_mib`, which is the kernel's exact peak for one process, and
# `peak_mib`, the larger of that and the summed PSS of all the processes, sampled ten times a second.
# After ten seconds that falls to once, as sampling takes time from a long solve.
watched() {
    local pss peak=0 largest status=0 started=$SECONDS
    env time -q -f '%e %M' -o usage "$@" &
    while kill -0 $! 2>/dev/null; do
        pss=0
        add_descendants_pss $! || true
        peak=$((pss > peak ? pss : peak))
        if ((SECONDS < started + 10)); then sleep 0.1; else sleep 1; fi
    done
    wait $! || status=$?
    read -r seconds largest <usage
    largest_process_mib=$(calculate "$largest / 1024")
    peak_mib=$(calculate "max($peak, $largest) / 1024")
    return "$status"
}

# Sets `read_speed` and `write_speed`, in bytes a second, past the page cache. The data does not compress.
measure_disk() {
    local chunk chunks=$((quick ? 1 : 16))
    head -c 64M /dev/urandom >chunk
    for ((chunk = 0; chunk < chunks; chunk++)); do cat chunk; done >source
    sync source
    fallocate -l $((chunks * 64))M probe
    dd if=source of=probe bs=16M oflag=direct conv=notrunc status=none
    timed dd if=source of=probe bs=16M oflag=direct conv=notrunc status=none
    write_speed=$(calculate "$chunks * 64 * $MIB / $seconds")
    timed dd if=probe of=/dev/null bs=16M iflag=direct status=none
    read_speed=$(calculate "$chunks * 64 * $MIB / $seconds")
    rm chunk source probe
    row "disk: MiB/s read" "$read_speed / $MIB"
    row "disk: MiB/s written" "$write_speed / $MIB"
}

bench_machine() {
    echo "processor | $(sed -n '/^model name/ { s/.*: //p; q }' /proc/cpuinfo)"
    echo "cores | $(nproc)"
    echo "widest vectors | $(grep -ow -m1 -e avx512f -e avx2 /proc/cpuinfo | sort | tail -1 | grep . || echo neither)"
    echo "memory | $(awk '/^MemTotal:/ { printf "%.0f GiB", $2 / 1048576 }' /proc/meminfo)"
    echo "file system | $(df --output=fstype . | tail -1)"
    echo "compiler | $(cc --version | head -1)"
}
