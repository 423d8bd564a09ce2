//! Random shell lines. None holds a `/`, so none can name a file outside of its scratch folder.

use fastrand::Rng;

/// In each form, `§` and a letter stand for one of that letter's forms. The first holds no `§`.
#[rustfmt::skip]
const FORMS: &[(char, &[&str])] = &[
    ('L', &["ok", "§C", "§C", "§C", "§C; §L", "§C && §L", "§C || §L", "§C | §L", "§C\n§L", "§C & §L", "§A; §L", "§A && §L", "§C # §W\n§L"]),
    ('C', &[
        "ok a", "ok §W", "ok §W §W", "echo §W", "echo §W §R", "cat §F", "cat §W", "ok §R", "§R ok §W",
        "bad §W", "§W", "§A", "§A ok", "cd §D", "true", "false", "! §C", "time §C", "break", "continue",
        "(§L)", "( §L )", "{ §L; }", "{ §L; } §R", "f() { §L; }; f", "ok() { §L; }",
        "if §L; then §L; fi", "if §C; then §C; elif §C; then §C; else §C; fi",
        "for §V in §W §W; do §L; done", "for ((x=0; x<2; x++)); do §L; done",
        "while §C; do §L; break; done", "echo §W | while read §V; do §L; done",
        "case §W in §W) §L;; *) §C;; esac", "[[ §W == §W ]]", "[[ §W -eq §W ]]", "[[ -v §W ]]",
        "[[ §W =~ (§W) ]]", "[ §W §W ]", "test §W = §W", "((§E))", "read §W", "printf §W §W",
        "export §A", "unset §W", "eval §W", "eval '§L'", "bash -c '§L'", "sh -c \"§L\"",
        "env §C", "env §A §C", "command §C", "nice §C", "timeout 2 §C", "echo §W | xargs §C",
        "find . -name file -exec §C {} \\;", "ok <<E\n§T\nE\nok", "ok <<'E'\n§T\nE\nok",
        "ok <<-E §W\n\t§T\n\tE\nok", "ok <<E | §C\n§T\nE\nok",
    ]),
    ('W', &[
        "a", "bad", "ok", "1", "-v", "§F", "§F", "$§V", "$§V", "\"$§V\"", "${§V}", "§W§W", "'§T'", "\"§T\"",
        "$'§T'", "$(§L)", "\"$(§L)\"", "`§C`", "<(§L)", "$((§E))", "${§V:-§W}", "\"${§V:-§W}\"", "${§V:-$(§C)}", "\"${§V:-§T}\"",
        "${§V:=§W}", "${§V#§W}", "${#§V}", "${§V:1}", "${!§V}", "${§V@P}", "${§V[§E]}", "{§W,§W}",
        "{1..2}", "\\§W", "~", "'a[$(bad)]'", "'$(bad)'", "b\\\nad",
    ]),
    ('T', &["a b", "bad", "§W", "§T §T", "$(§L)", "`§C`", "\\$(bad)", "\\\\$(bad)", "'$(bad)'", "it's", ")", "#", "E", "\\\n", "\n§T"]),
    ('E', &["1", "§V", "$§V", "§E + §E", "§V = §E", "§V++", "(§E)", "1 << §E", "§W", "2 ** -1"]),
    ('A', &["x=1", "§V=§W", "§V=§F", "§V=§D", "§V='a[$(bad)]'", "§V=bad", "§V+=§W", "§V=(§W §W)", "IFS=§W", "RANDOM=§W"]),
    ('R', &["2>&1", ">§F", ">>§F", "<§F", ">§W", "&>§F", ">&§W", "<>§F", ">|§F", "<<<§W", "> >(§C)"]),
    ('F', &["file", "out", "out", "other", "link", "secret", "l*", "?ile", "*"]),
    ('D', &["sub", "up", "missing"]),
    ('V', &["x", "y"]),
];

const STARTS: &[&str] = &["§L", "§L", "§C", "§C", "ok §W", "ok §W §R", "ok $((§E))"];
const SETUPS: &[&str] =
    &["", "", "", "x='a[$(bad)]'; ", "x='a[$(bad)]' y=1\n", "x='$(bad)' y=bad; "];

#[rustfmt::skip]
const NOISE: &[&str] = &[
    "'", "\"", "`", "\\", "$", "(", ")", "{", "}", "[", "]", "#", ";", "&", "|", "<", ">", " ", "\n",
    "\\\n", "\t", "\r", "=", "!", ",", " bad ", "$(bad)", ";bad;",
];

/// A line from the grammar, in one case of three with a few slips of the pen.
pub fn line(random: &mut Rng) -> String {
    let (start, depth) = (pick(STARTS, random), random.usize(2..6));
    let mut line = with_one_bad(&fill(start, depth, random), random);
    line.insert_str(0, pick(SETUPS, random));
    for _ in 0..random.usize(..9).saturating_sub(5) {
        let at = random.usize(..=line.len());
        if at < line.len() && random.usize(..3) == 0 {
            line.remove(at);
        } else {
            line.insert_str(at, pick(NOISE, random));
        }
    }
    line
}

/// With a second `bad` in plain sight, a line would be refused whether or not the first was seen.
fn with_one_bad(line: &str, random: &mut Rng) -> String {
    let mut line = line.replace("bad", "ok");
    let places: Vec<usize> = line.rmatch_indices("ok").take(2).map(|(at, _)| at).collect();
    if let Some(at) = random.choice(places).filter(|at| *at > 0 && random.usize(..4) > 0) {
        line.replace_range(at..at + 2, "bad");
    }
    line
}

fn fill(form: &str, depth: usize, random: &mut Rng) -> String {
    let mut pieces = form.split('§');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (_, forms) = FORMS.iter().find(|(letter, _)| piece.starts_with(*letter)).unwrap();
        let is_leaf = forms.iter().all(|form| !form.contains('§'));
        let form = if depth == 0 && !is_leaf { forms[0] } else { pick(forms, random) };
        text += &fill(form, depth.saturating_sub(1), random);
        text += &piece[1..];
    }
    text
}

fn pick<'a>(choices: &[&'a str], random: &mut Rng) -> &'a str {
    choices[random.usize(..choices.len())]
}

#[test]
fn no_form_holds_a_slash() {
    let mut forms = FORMS
        .iter()
        .flat_map(|(_, forms)| *forms)
        .chain([NOISE, STARTS, SETUPS].into_iter().flatten());
    assert!(!forms.any(|form| form.contains('/')));
}
