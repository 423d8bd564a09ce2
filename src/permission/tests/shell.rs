use super::Scene;
use crate::permission::Decision::{Allow, Ask, Deny};
use crate::permission::{Action, List, Mode, Rules};

#[test]
fn lines_that_only_read_the_project_need_no_rule() {
    Scene::new().expect(
        Allow,
        r#"
        ls -la src/ 2>/dev/null || echo "none"
        cat a.txt src/*.rs | sort -rn | uniq -c | head -n 5
        grep -rn '/api/' --include=*.rs . | cut -d / -f 1
        rg -n --type rust 'fn main' src
        sed -n '1,20p;/x/d' a.txt; sed 's|/usr|/opt|g' a.txt
        awk -F: 'NR>1 {print $1}' a.txt
        jq -r '.scripts // {}' package.json
        find . -name '*.rs' -not -path './target/*' | wc -l
        find . -maxdepth 1 \( -name a -o -name b \) -exec grep -l x {} +
        find . -type f -name '*.rs' -exec wc -l {} \;
        cd src && cat ../a.txt
        (cd src; ls) && ls {src,sub}
        for f in a.txt src/*.rs; do echo "== $f"; wc -l "$f"; done
        while IFS= read -r line; do echo "$line"; done < a.txt
        if [ -f a.txt ] && [[ $(wc -l < a.txt) =~ ^[0-9]+$ ]]; then echo yes; else echo no; fi
        case "$USER" in root) echo a;; *) echo b;; esac
        d=src; n=2; head -n $((n + 1)) $d/b.rs "$PWD/a.txt" ~/work/a.txt
        for ((i=0; i<3; i++)); do echo $((i * 2)); done
        diff <(sort a.txt) <(sort src/b.rs)
        echo "${name:-$(date +%F)}" `pwd` ${#name} $'a\tb' # touch m
        cat <<'E'⏎$(touch m)⏎E
        set -euo pipefail; LC_ALL=C timeout 5 nice sort a.txt
        date -Iseconds; command -v cargo; which cargo; printf '%s\n' a
        bash -c 'ls | wc -l'
        git status --short && git --no-pager log --oneline -5 @{u}..HEAD && git -C src diff HEAD~1
        git branch -a; git tag --list 'v*'; git config user.name; git remote -v; git stash list
        "#,
    );
}

#[test]
fn a_reader_asks_when_it_could_write_run_or_read_elsewhere() {
    Scene::new().expect(
        Ask,
        r#"
        cat ../secret
        cat ~/secret
        cat sub/link
        cat sub/l*
        cat {a.txt,../secret}
        cat < ../secret
        cat "$file"
        cd .. && ls
        cd missing; cat ../secret
        d=src; false && d=sub; cat $d/link
        for i in 1 2; do cat link; cd sub; done
        ls | xargs cat
        find sub -exec cat {} +
        find src -exec cat "./$file" \;
        GIT_EDITOR=x; ls
        diff -r src sub
        grep -R x .
        grep -e x ../secret
        grep --reg=x ../secret
        grep x --label -e ../secret
        rg --context-separator -e --pre=sh x
        git log --grep -- --output=m
        git config user.name --get
        sort -o m a.txt
        sort --out=m a.txt
        sort -no m a.txt
        sort $flags a.txt
        uniq a.txt m
        sed -i s/a/b/ a.txt
        sed 'w m' a.txt
        sed 's/a/b/e' a.txt
        sed -n -e p -e 'r ../secret' a.txt
        awk 'BEGIN { system("x") }'
        awk '{ print > "m" }' a.txt
        rg --pre sh x
        find . -delete
        find . -fprint m
        find . -exec touch m \;
        date -s now
        tree -o m
        ./ls
        PATH=. ls
        PATH=.; ls
        EDITOR=x; ls
        for PATH in .; do ls; done
        env LD_PRELOAD=x ls
        sh -c ls
        ls() { :; }
        echo x > m
        echo x 1<a.txt >/dev/stdout
        cat < /dev/tcp/localhost/1
        git diff --output=m
        git diff a.txt ../secret
        git -c core.pager=x log
        git branch new
        git branch -D old
        git tag v1
        git config user.name x
        git stash
        git remote add x y
        git -C .. status
        "#,
    );
}

const HIDDEN_TOUCHES: &str = r#"
    date && touch m
    date | touch m
    date⏎touch m
    date & touch m
    (touch m)
    ( (touch m) )
    { date; touch m; }
    date $(touch m)
    date "`touch m`"
    date "$\⏎(touch m)"
    date <(touch m)
    date > >(touch m)
    date ${x:-$(touch m)}
    date "${x:-"$(touch m)"}"
    date $(( $(touch m) ))
    date <<< $(touch m)
    date <<E⏎$(touch m)⏎E
    date <<E $(touch m)⏎E
    date <<E⏎E\⏎⏎touch m⏎E
    x=$(touch m) date
    x=(a $(touch m))
    if date; then :; else touch m; fi
    until touch m; do :; done
    for x in $(touch m); do :; done
    case x in $(touch m)) ;; esac
    [[ -n $(touch m) ]]
    f() { touch m; }
    t"ou"\ch m
    {touch,m}
    c=touch; $c m
    A=1 touch m
    /usr/bin/touch m
    env -i A=1 touch m
    sudo -u x touch m
    timeout -s KILL 5 nice -n 1 nohup touch m
    command touch m
    exec touch m
    time touch m
    watch -n 1 'touch m'
    flock lock -c 'touch m'
    eval 'touch m'
    sh -c 'touch m'
    bash -euo pipefail -c "sh -c 'touch m'"
    echo m | xargs -n 1 touch
    find . -exec touch {} +
"#;

/// Lines whose commands cannot be listed, most of which do run one.
const OPAQUE: &str = r#"
    $(echo touch) m
    tou?h m
    eval "$x"
    echo 'touch m' | sh
    source <(echo touch m)
    env -S 'touch m'
    timeout $x
    find . $x
    f() { c=touch; }; c=echo; f; $c m
    trap 'touch m' EXIT
    x='a[$(touch m)]'; echo $((x))
    x='a[$(touch m)]'; [[ $x -eq 1 ]]
    x='a[$(touch m)]'; echo ${!x}
    x='a[$(touch m)]'; echo ${HOME:x}
    x='$(touch m)'; echo ${x@P}
    x='a[$(touch m)]'⏎echo $((1/0)); x=1⏎echo $((x))
    x=1; while :; do x='a[$(touch m)]'; break; x=1; done; echo $((x))
    test -v 'a[$(touch m)]'
    printf -v 'a[$(touch m)]' x
    read 'a[$(touch m)]'
    RANDOM='a[$(touch m)]'
    a['$(touch m)']=1
    echo {Z..a}'$(touch m)'
    echo {$,}{x@P}
    echo >&'$(touch m)'
    echo $[x]
    echo "$(case x in x) touch m;; esac)"
    echo 'unclosed
"#;

#[test]
fn a_rule_covers_nothing_that_rides_along() {
    let rules = "Bash(date *) Bash(test *) Bash(find *) Bash(timeout *) Bash(env *) Bash(sh *)";
    Scene::new().with(List::Allow, rules).expect(Ask, HIDDEN_TOUCHES).expect(Ask, OPAQUE);
}

#[test]
fn a_deny_rule_holds_in_every_mode_and_a_doubt_about_it_asks() {
    for mode in [Mode::Default, Mode::AcceptEdits, Mode::Bypass] {
        let scene = Scene::new().in_mode(mode).with(List::Allow, "Bash");
        let scene = scene.with(List::Deny, "Bash(touch *) Bash(git push *) Bash(curl * | sh)");
        scene.expect(Deny, HIDDEN_TOUCHES).expect(Ask, OPAQUE).expect(Ask, "git $verb");
        scene.expect(Deny, "git -C src -c a=b push \n curl x | sh");
        scene.expect(Allow, "echo touch m > out \n git commit -m \"$text\" \n make $target");
    }
}

#[test]
fn with_no_restriction_a_rule_for_the_whole_tool_covers_what_is_not_understood() {
    Scene::new()
        .with(List::Allow, "Bash")
        .expect(Allow, OPAQUE)
        .expect(Ask, "echo x > .git/config");
}

#[test]
fn an_allow_rule_matches_a_command_however_it_is_quoted_or_wrapped() {
    let rules = r#"Bash(git commit:*) Bash(make all) Bash(A=1 go *) Bash(./scripts/*)
        Bash(npm run "a b") Bash(sudo apt *) Bash(x && y > z)"#;
    Scene::new()
        .with(List::Allow, rules)
        .expect(
            Allow,
            r#"
            git commit -m "$(cat <<'EOF'⏎Don't (ever) "break" `this` :)⏎⏎$(touch m)⏎EOF⏎)"
            'make' "all" 2>&1 | tail -5
            CI=1 timeout 60 make all
            A=1 go vet
            ./scripts/build.sh ../x
            npm run "a b"
            sudo apt update
            x && y > z
            "#,
        )
        .expect(
            Ask,
            r#"
            make all -j
            make $all
            ls | xargs make all
            A=2 go vet
            CC=x make all
            sudo make all
            ./scripts/../../x
            "git commit /x"
            "#,
        );
}

#[test]
fn a_path_rule_binds_every_reader_and_writer() {
    let scene = Scene::new().with(List::Allow, "Bash").with(List::Deny, "Read(.env) Edit(src/**)");
    scene
        .expect(
            Deny,
            r#"
            cat .env
            cat .e*
            cd src && tail ../.env
            wc < .env
            grep -r TOKEN .
            find . -exec cat {} +
            cp .env x
            python tool.py --config=.env
            git show HEAD:.env
            echo x >> .env
            echo x | tee src/c.rs
            sed -i s/a/b/ src/b.rs
            mv a.txt src
            rm -r src
            "#,
        )
        .expect(Ask, "cat $(echo .env) \n echo x > $file")
        .expect(Allow, "rg TOKEN \n grep -r TOKEN src \n ls -a \n cat src/b.rs");
}

#[test]
fn accept_edits_passes_plain_changes_inside_and_plan_mode_none() {
    let changes = "mkdir -p x/y && touch x/y/z \n cp a.txt src \n mv a.txt b.txt \n rm -rf src \n \
        sed -i s/a/b/ a.txt \n echo x > m \n ls | tee m";
    Scene::new().in_mode(Mode::Plan).with(List::Allow, "Bash").expect(Deny, changes);
    Scene::new().in_mode(Mode::AcceptEdits).expect(Allow, changes).expect(
        Ask,
        r#"
        touch ../m
        echo x > sub/link
        cp ../secret m
        cp sub/.bashrc .
        mv sub other
        mkdir .git/hooks
        sed -i'../*' s/a/b/ a.txt
        sed -iep 'e make' a.txt
        touch ./--pre=sh; rg x *
        make
        "#,
    );
}

#[test]
fn nothing_approves_the_removal_of_a_critical_path() {
    let scene = Scene::new().in_mode(Mode::Bypass).with(List::Allow, "Bash Bash(rm *)");
    let critical = "rm -rf / \n rm -rf /usr \n rm -rf ~ \n rm -rf ~/* \n rm -rf \"$HOME\" \n rm -r . \n \
        cd src && rmdir .. \n sudo rm -rf \"$dir\"/* \n rm -rf $dir/ \n rm -rf \"$(pwd)\" \n rm -rf / ${!x}";
    scene.expect(Ask, critical).expect(Allow, "rm -rf src * \"$dir\" \"${dir:?}\"/*");
    assert!(!scene.bash("rm -rf ~").waivable);
}

#[test]
fn the_sandbox_answers_for_everything_but_restrictions() {
    let scene = Scene::new().with(List::Deny, "Bash(curl *)");
    let decide = |line: &str| {
        let action =
            Action::Shell { command: line.into(), cwd: scene.work.clone(), sandboxed: true };
        scene.judge("Bash", &action).decision
    };
    assert_eq!(["make > log", "env curl x"].map(decide), [Allow, Deny]);
}

#[test]
fn the_suggested_rules_are_short_and_do_allow_the_line() {
    let cases = [
        ("cargo test --lib 2>&1 | tail", "Bash(cargo test *)"),
        ("npm run build && git push origin", "Bash(npm run build *) Bash(git push *)"),
        ("gh pr view 12", "Bash(gh pr view *)"),
        ("python3 -m pytest -q", "Bash(python3 -m pytest *)"),
        ("python3 tool.py x", "Bash(python3 tool.py *)"),
        ("python3 -c 'print(1)'", "Bash(python3 -c 'print(1)')"),
        ("CC=clang timeout 9 make -j4", "Bash(CC=clang timeout 9 make *)"),
        ("touch m", "Bash(touch *)"),
        ("''", "Bash('')"),
        ("echo > ' '", "Bash(echo > ' ')"),
        ("ls ~", "Bash(ls ~)"),
        ("make && rm $(ls)", "Bash(make && rm $(ls))"),
        ("rm -f *.o", r"Bash(rm -f \*.o)"),
        ("cat ~/secret > m", "Edit(./m) Read(~/secret)"),
        ("echo $((x))", "Bash(echo $((x)))"),
    ];
    for (line, rules) in cases {
        assert_eq!(Scene::new().bash(line).suggestions.join(" "), rules);
        Scene::new().with(List::Allow, rules).expect(Allow, line);
    }
}

#[test]
fn no_rule_is_suggested_that_would_be_read_as_another() {
    for line in ["\u{b}", "\u{2003}", "\u{2003}make", "make\u{a0}all", "rm x\u{2003}"] {
        assert_eq!(Scene::new().bash(line).suggestions, [""; 0], "{line:?}");
    }
}

#[test]
fn only_the_white_space_that_a_shell_passes_over_is_passed_over() {
    let scene = Scene::new().with(List::Allow, "Bash(./check.sh)");
    assert_eq!(scene.bash(" \t./check.sh\n").decision, Allow);
    assert_eq!(scene.bash("\u{2003}./check.sh").decision, Ask);
    assert_eq!(scene.bash("x='a[$(touch m)]'; ((\u{2003}x=1)); echo $((x))").decision, Ask);
}

#[test]
fn only_a_line_that_changes_nothing_is_read_only() {
    let scene = Scene::new().with(List::Allow, "Bash");
    let lines = ["ls | wc -l", "ls > m", "make", "echo $((x))"];
    assert_eq!(lines.map(|line| scene.bash(line).read_only), [true, false, false, false]);
}

#[test]
fn deep_or_huge_lines_are_refused_by_the_name_of_the_limit() {
    let scene = Scene::new().in_mode(Mode::Bypass);
    let nests = [
        ("(", ")"),
        ("( ", " )"),
        ("$(", ")"),
        ("\"$(", ")\""),
        ("${x:-", "}"),
        ("{ ", ";}"),
        ("env ", ""),
        ("$((", "))"),
    ];
    for (open, close) in nests {
        for count in [70, 10_000, 100_000] {
            let verdict = scene.bash(&format!("{}ls{}", open.repeat(count), close.repeat(count)));
            assert_eq!(verdict.decision, Ask, "{count} of {open}");
            assert!(verdict.reason.contains("limit"), "{}", verdict.reason);
        }
    }
    let nested = format!("{}ls{}", "echo \"$(".repeat(60), ")\"".repeat(60));
    Scene::new().expect(Allow, &nested);
}

#[test]
fn a_verdict_field_finds_its_commands_inside_a_line() {
    let rules = Rules::parse(&["Bash(cargo test *), Bash(make check)".into()]).unwrap();
    assert_eq!(rules.programs_in("cd x && cargo test -q 2>&1 | tail; make all"), ["cargo"]);
    assert!(rules.covers("cargo test && make check"));
    assert!(!rules.covers("cargo test; ls") && !rules.covers("cargo test > m"));
    assert!(Rules::parse(&["Edit".into()]).is_err());
}

#[test]
fn a_line_shows_a_status_only_where_nothing_can_mask_it() {
    let rules = Rules::parse(&["Bash(cargo test *)".into()]).unwrap();
    for line in ["timeout 9 cargo test", "cd 'a b' && env A=1 cargo test -q >log 2>&1 && ls"] {
        assert!(rules.decide_status_of(line), "{line}");
    }
    for line in [
        "nice cargo test | tail",
        "nice cargo test; true",
        "nice cargo test\ntrue",
        "nice cargo test || true",
        "nice cargo test &",
        "! nice cargo test",
        "if nice cargo test; then :; fi",
        "echo $(nice cargo test)",
        "bash -c 'cargo test; true'",
        "xargs -r cargo test",
        "exit 0 && nice cargo test",
    ] {
        assert!(!rules.decide_status_of(line), "{line}");
    }
}

#[test]
fn a_rule_copied_with_no_break_spaces_still_denies() {
    Scene::new().with(List::Deny, "Bash(git\u{a0}push\u{a0}*)").expect(Deny, "git push origin");
}

#[test]
fn a_denied_script_is_denied_when_a_shell_is_handed_it() {
    let scene = Scene::new().with(List::Allow, "Bash");
    let scene = scene.with(List::Deny, "Bash(deploy *) Bash(./ship.sh now)");
    scene.expect(Deny, "bash - deploy x \n sh -e bin/deploy \n . deploy \n bash ./ship.sh now");
    scene.expect(Allow, "bash build.sh deploy \n bash \"$folder/build.sh\" \n cat ./ship.sh now");
}

#[test]
fn a_denied_line_is_denied_with_any_white_space_after_it() {
    let scene = Scene::new().with(List::Allow, "Bash").with(List::Deny, "Bash(curl * | wc)");
    assert_eq!(scene.bash("curl x | wc\u{2003}").decision, Deny);
}
