#!/bin/sh
failed=0

check() {
    actual=$(sh slug.sh "$1")
    if [ "$actual" = "$2" ]; then
        echo "ok      '$1'"
    else
        echo "FAILED  '$1' gave '$actual', not '$2'"
        failed=1
    fi
}

check 'Hello' hello
check 'Hello, World' hello-world
check '  Ten Tips!  ' ten-tips
exit $failed
