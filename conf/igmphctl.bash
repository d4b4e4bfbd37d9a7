# bash completion for igmphctl and igmphd
# shellcheck shell=bash

# Names come from outside, so they are matched and quoted here, never expanded by compgen.
_igmphctl_offer() {
    local word
    for word; do
        [[ $word == "$current"* ]] && COMPREPLY+=("$(printf %q "$word")")
    done
    return 0
}

_igmphctl_files() {
    compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen -f -- "$current")
}

_igmphctl() {
    local current=${COMP_WORDS[COMP_CWORD]} word verb='' options=()
    local verbs=(join leave save list status reload send recv monitor doctor top watch report
        scan measure emulate neighbours metrics)
    local file=(--file --format --skip-bad) links=(/sys/class/net/*)
    COMPREPLY=()
    case ${COMP_WORDS[COMP_CWORD - 1]} in
    -i | --interface) _igmphctl_offer "${links[@]##*/}"; return ;;
    -f | --file | --read | --record | -o | --output | -s | --socket) _igmphctl_files; return ;;
    --format) _igmphctl_offer plain m3u xspf sdp csv json dvblast smcroute scan; return ;;
    --sort) _igmphctl_offer bits packets group last loss; return ;;
    --ttl | --count | --interval | --rate | --size | --timeout | --source | --listen | --step | --pair) return ;;
    --hosts | --address | --mac | --vlan | --zap | --silence) return ;;
    --allow-host | --keep | --record-size | --max-groups | --max-bits | --dwell) return ;;
    --since | --until) _igmphctl_offer today yesterday 24h 7d 30d; return ;;
    --protocol) _igmphctl_offer v1 rfc1054 v1-tolerant v2 v3; return ;;
    esac
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ -z $verb && " ${verbs[*]} " == *" $word "* ]] && verb=$word
    done
    case $verb in
    join) options=(--interface "${file[@]}" --dry-run --source --pair --deliver --hold --wait
        --allow-missing) ;;
    leave) options=(--interface "${file[@]}" --dry-run --source --pair --all --deliver) ;;
    save) options=(--interface --dry-run) ;;
    send) options=(--interface "${file[@]}" --ttl --no-loop --count --interval --rate --size) ;;
    recv) options=(--interface "${file[@]}" --source --count --timeout --raw) ;;
    top) options=(--interface "${file[@]}" --source --pair --join --once --interval --timeout --silence --sort) ;;
    watch) options=(--interface "${file[@]}" --source --pair --join --timeout --silence --listen --read
        --allow-host --record --keep --record-size) ;;
    report) options=(--interface "${file[@]}" --source --pair --record --since --until --incidents --csv) ;;
    scan) options=(--interface "${file[@]}" --source --output --rate --max-groups --max-bits --dwell
        --sap --timeout) ;;
    list) options=(--interface "${file[@]}" --source) ;;
    monitor) options=(--interface "${file[@]}" --source --timeout) ;;
    doctor) options=(--interface "${file[@]}" --source --pair --all --join --timeout) ;;
    measure) options=(--interface "${file[@]}" --source --count --step --timeout --interval) ;;
    emulate) options=(--interface "${file[@]}" --source --hosts --address --mac --vlan --protocol
        --no-suppress --rate --zap --interval --timeout) ;;
    neighbours) options=(--interface --timeout) ;;
    status) options=(--interface) ;;
    esac
    if [[ $current == -* ]]; then
        _igmphctl_offer "${options[@]}" --socket --json --help --version
    elif [[ -z $verb ]]; then
        _igmphctl_offer "${verbs[@]}"
    elif [[ ! $verb =~ ^(send|recv|reload|metrics)$ ]]; then
        _igmphctl_offer "${links[@]##*/}"
    fi
}

_igmphd() {
    local current=${COMP_WORDS[COMP_CWORD]}
    COMPREPLY=()
    case ${COMP_WORDS[COMP_CWORD - 1]} in
    -c | --config | --runtime-dir) _igmphctl_files ;;
    --log-level) _igmphctl_offer error warning notice info debug ;;
    *) _igmphctl_offer --config --runtime-dir --log-level --check --help --version ;;
    esac
}

complete -F _igmphctl igmphctl
complete -F _igmphd igmphd
