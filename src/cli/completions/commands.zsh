    # The first word with a slash is a command.
    if [[ $PREFIX == /* && -z ${(M)words[2,CURRENT-1]:#/*} ]]; then
        local -a slash_commands=(${(f)"$(claude-cli completions commands 2>/dev/null)"})
        slash_commands=("${(@)slash_commands//:/\\:}")
        slash_commands=("${(@)slash_commands/$'\t'/:}")
        _describe command slash_commands && return
    fi
