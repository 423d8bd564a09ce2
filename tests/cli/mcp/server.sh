#!/bin/bash
# A small MCP server on stdio. It adds what it is sent to the file that $LOG names.

field() { sed -n "s/.*\"$1\":\"\{0,1\}\([^\",}]*\).*/\1/p" <<<"$line"; }
answer() { printf '{"jsonrpc":"2.0","id":%s,"result":%s}\n' "$(field id)" "$1"; }
say() { answer "{\"content\":[{\"type\":\"text\",\"text\":\"$1\"}],\"isError\":${2:-false}}"; }
tool() { printf '{"name":"%s","description":"Does %s.","inputSchema":{"type":"object"}}' "$1" "$1"; }

call() {
    case $(field name) in
        greet) say "${GREETING:-hello} $(field who)" ;;
        flood) say "$(printf '%0100000d' 0)" ;;
        refuse) say "no such row" true ;;
        crash) echo "out of memory" >&2; exit 7 ;;
        judge) if [[ $line == *good* ]]; then say '{\"behavior\":\"allow\"}'; else say '{\"behavior\":\"deny\"}'; fi ;;
        hang) ;;
    esac
}

while read -r line; do
    echo "$line" >>"${LOG:-/dev/null}"
    case $(field method) in
        initialize) answer '{"protocolVersion":"2025-06-18","serverInfo":{"name":"s","version":"1"},"instructions":"Greet politely.","capabilities":{"tools":{},"prompts":{},"resources":{}}}' ;;
        tools/list) if [ -z "$(field cursor)" ]; then
            answer "{\"tools\":[$(tool greet),$(tool flood)],\"nextCursor\":\"2\"}"
        else
            answer "{\"tools\":[$(tool refuse),$(tool crash),$(tool hang),$(tool judge)]}"
        fi ;;
        tools/call) call ;;
        prompts/list) answer '{"prompts":[{"name":"ode","arguments":[{"name":"to","required":true},{"name":"style"}]}]}' ;;
        prompts/get) answer "{\"messages\":[{\"role\":\"user\",\"content\":{\"type\":\"text\",\"text\":\"Praise $(field to) in $(field style).\"}}]}" ;;
        resources/list) answer '{"resources":[{"uri":"note://1","name":"first"}]}' ;;
        resources/templates/list) answer '{"resourceTemplates":[{"uriTemplate":"note://{n}","name":"any"}]}' ;;
        resources/read) answer "{\"contents\":[{\"uri\":\"$(field uri)\",\"text\":\"text of $(field uri)\"}]}" ;;
    esac
done
echo closed >>"${LOG:-/dev/null}"
