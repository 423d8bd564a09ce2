
# The first word with a slash is a command.
function __fish_claude_cli_at_slash_command
    string match -q -- '/*' (commandline -ct)
    and not string match -q -- '/*' (commandline -opc)[2..]
end
complete -c claude-cli -n __fish_claude_cli_at_slash_command -f -a '(claude-cli completions commands 2>/dev/null)'
