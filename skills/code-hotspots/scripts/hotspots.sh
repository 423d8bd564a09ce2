#!/bin/sh
# Ranks files by how often they change, and pairs of files by how often they change together.
set -eu

usage() {
    echo "usage: hotspots.sh [-n ROWS] [-s SINCE] [PATH...]" >&2
    exit 2
}

rows=15
since="12 months ago"
while getopts n:s: option; do
    case $option in
        n) rows=$OPTARG ;;
        s) since=$OPTARG ;;
        *) usage ;;
    esac
done
shift $((OPTIND - 1))
case $rows in '' | *[!0-9]*) usage ;; esac

if ! git rev-parse --verify --quiet HEAD >/dev/null; then
    echo "hotspots.sh: there is no git history here" >&2
    exit 1
fi

# A commit is a line that starts with a tab, which git would quote in a file's name.
git -c core.quotePath=false log --no-merges --no-renames --no-show-signature --relative \
    --diff-filter=d --name-only --since="$since" --format='%x09%aE%x09%s' -- "$@" |
    awk -F '\t' -v rows="$rows" '
    # The length of a file, or -1 if it is gone or is no plain file.
    function lines(file,    path, quoted, line) {
        if (file in length_of) return length_of[file]
        path = "./" file
        quoted = path
        gsub(/\047/, "\047\"\047\"\047", quoted)
        if (system("test -f \047" quoted "\047 && test ! -h \047" quoted "\047")) return length_of[file] = -1
        length_of[file] = 0
        while ((getline line < path) > 0) length_of[file]++
        close(path)
        return length_of[file]
    }

    function count_commit(    i, j) {
        if (touched == 0 || touched > 30) return
        total++
        for (i = 1; i <= touched; i++) {
            commits[files[i]]++
            fixes[files[i]] += is_fix
            if (!seen[files[i], author]++) authors[files[i]]++
            for (j = i + 1; j <= touched; j++) shared[files[i] "\t" files[j]]++
        }
    }

    # Removes the largest count from a table, and returns its key.
    function take_top(table,    key, top) {
        top = ""
        for (key in table)
            if (top == "" || table[key] > table[top] || (table[key] == table[top] && key < top)) top = key
        if (top != "") { taken = table[top]; delete table[top] }
        return top
    }

    /^\t/ {
        count_commit()
        touched = 0
        author = $2
        is_fix = tolower($3) ~ /(^|[^a-z])((hot|bug)?fix(e[sd])?|bugs?|reverts?|regression|crash)([^a-z]|$)/
        next
    }
    NF { files[++touched] = $0 }

    END {
        count_commit()
        printf "Commits counted: %d\n\ncommits  fixes  authors  lines  file\n", total
        for (file in commits) left[file] = commits[file]
        for (shown = 0; shown < rows && (file = take_top(left)) != "";) {
            if (lines(file) < 0) continue
            printf "%7d  %5d  %7d  %5d  %s\n", taken, fixes[file], authors[file], lines(file), file
            shown++
        }

        printf "\ntogether  share  files\n"
        for (shown = 0; shown < rows && (pair = take_top(shared)) != "" && taken > 1;) {
            split(pair, both, "\t")
            if (lines(both[1]) < 0 || lines(both[2]) < 0) continue
            fewer = commits[both[1]] < commits[both[2]] ? commits[both[1]] : commits[both[2]]
            printf "%8d  %4d%%  %s  %s\n", taken, 100 * taken / fewer, both[1], both[2]
            shown++
        }
    }'
