    # The first word with a slash is a command. Names are data, so they stay clear of `compgen -W`.
    local before=${COMP_LINE:0:COMP_POINT} name
    local word=${before##* }
    if [[ $word == /* && ${before% *} != *" /"* ]]; then
        COMPREPLY=()
        while IFS=$'\t' read -r name _; do
            [[ $name == "$word"* ]] || continue
            # Bash replaces only what follows the last colon.
            [[ $word == *:* && $COMP_WORDBREAKS == *:* ]] && name=${name#"${word%:*}":}
            COMPREPLY+=("$(printf %q "$name")")
        done < <(claude-cli completions commands 2>/dev/null)
        ((${#COMPREPLY[@]})) && return 0
    fi
