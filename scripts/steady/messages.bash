# shellcheck shell=bash disable=SC2034,SC2154
# What steady itself tells a person, and its exit codes.

readonly BAD_INPUT=1 BAD_USAGE=2 NOT_CONVERGED=3 NO_RESOURCE=4

say() {
    printf 'steady: %s\n' "$1" >&2
}

note() {
    [[ ${given[quiet]:-} ]] || say "$1"
}

# fail STATUS MESSAGE
fail() {
    say "error: $2"
    exit "$1"
}

# Sets REPLY to the words as one would type them in a shell.
quote_words() {
    local word
    REPLY=
    for word; do
        [[ $word && $word != *[^-[:alnum:]_./=,:+@%]* ]] || word=${word@Q}
        REPLY+=${REPLY:+ }$word
    done
}
