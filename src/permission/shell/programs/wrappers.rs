//! Programs that start the command in their arguments.

use super::lists;
use crate::permission::shell::step::written;
use crate::permission::shell::word::{Kind, UNKNOWN, Word};

struct Wrapper {
    names: &'static str,
    /// The flags with which it does nothing but start the command; `None` if it always does more.
    harmless: Option<&'static str>,
    valued: &'static str,
    /// How many operands of its own come before the command.
    operands: usize,
}

const fn row(
    names: &'static str,
    harmless: Option<&'static str>,
    valued: &'static str,
    operands: usize,
) -> Wrapper {
    Wrapper { names, harmless, valued, operands }
}

const WRAPPERS: &[Wrapper] = &[
    row("builtin command", Some(""), "", 0),
    row("env", Some(""), "-u --unset -C --chdir -P -a --argv0", 0),
    row("nice", Some("-n --adjustment"), "-n --adjustment", 0),
    row("nohup", Some(""), "", 0),
    row("stdbuf", Some("-i -o -e"), "-i -o -e --input --output --error", 0),
    row("time", Some("-p"), "-f -o --format --output", 0),
    row(
        "timeout",
        Some("-k -s --kill-after --signal --foreground --preserve-status"),
        "-k -s --kill-after --signal",
        1,
    ),
    row(
        "xargs",
        Some("-0 -r -t -d -n -I -L -P --null --no-run-if-empty"),
        "-a -d -E -I -L -n -P -s --arg-file --delimiter --max-args --max-procs --max-chars",
        0,
    ),
    row("-- busybox caffeinate noglob setsid unbuffer", None, "", 0),
    row("chroot chrt flock taskset", None, "-w -E --timeout", 1),
    row("doas sudo", None, "-C -D -g -p -R -T -u -U --user --group --chdir", 0),
    row("exec", None, "-a", 0),
    row("ionice", None, "-c -n --class --classdata", 0),
    row("ltrace strace", None, "-e -o -p -s", 0),
    row("parallel watch", None, "-j -n --jobs --interval", 0),
];

pub struct Wrapped {
    /// How many of the words are the wrapper's own.
    pub own: usize,
    pub assignments: Vec<Word>,
    pub inner: Vec<Word>,
    /// Whoever may run the inner command may run it this way.
    pub is_transparent: bool,
    pub keeps_folder: bool,
    /// The inner command may be a builtin, and change this shell.
    pub in_shell: bool,
}

/// `None` if the program is no wrapper, or is given no command.
pub fn unwrap(name: &str, words: &[Word]) -> Option<Wrapped> {
    let wrapper = WRAPPERS.iter().find(|wrapper| lists(wrapper.names, name))?;
    let (flags, mut own) = leading_flags(words, wrapper.valued);
    let has = |list| flags.iter().any(|(flag, _)| lists(list, flag));
    own = words.len().min(own + wrapper.operands);
    if name == "flock" && words.get(own).is_some_and(|word| word.text == "-c") {
        own += 1;
    }
    let takes_assignments = lists("env sudo", name);
    let is_assignment = |word: &&Word| takes_assignments && word.text.contains('=');
    let assignments: Vec<Word> = words[own..].iter().take_while(is_assignment).cloned().collect();
    own += assignments.len();

    let mut inner = words[own..].to_vec();
    if name == "command" && has("-v -V") {
        inner.clear();
    } else if words[..own].iter().any(|word| word.kind != Kind::Single)
        || words[..own - assignments.len()].iter().any(|word| word.exact().is_none())
        || (name == "env" && has("-S --split-string"))
    {
        inner = vec![Word::unknown(&written(words))];
    } else if name == "xargs" {
        add_input(&mut inner, &flags);
    } else if inner.is_empty() {
        return None;
    }
    let is_harmless = |list| inner.is_empty() || flags.iter().all(|(flag, _)| lists(list, flag));
    Some(Wrapped {
        own,
        assignments,
        is_transparent: wrapper.harmless.is_some_and(is_harmless),
        keeps_folder: name != "chroot" && !has("-C -D -R -i --chdir --login"),
        in_shell: lists("builtin command", name),
        inner,
    })
}

/// The flags before the first operand, each with its value, and where that operand is.
fn leading_flags(words: &[Word], valued: &str) -> (Vec<(String, String)>, usize) {
    let (mut flags, mut next) = (Vec::new(), 1);
    while let Some(text) =
        words.get(next).map(|word| &word.text).filter(|text| text.starts_with('-'))
    {
        next += 1;
        if text == "--" {
            break;
        }
        let mut take = |flag: String, attached: &str| {
            let takes_next = attached.is_empty() && lists(valued, &flag) && next < words.len();
            next += usize::from(takes_next);
            let value = if takes_next { &words[next - 1].text } else { attached };
            flags.push((flag, value.to_owned()));
        };
        if text.starts_with("--") || text == "-" {
            let (flag, value) = text.split_once('=').unwrap_or((text, ""));
            take(flag.to_owned(), value);
            continue;
        }
        for (at, letter) in text.char_indices().skip(1) {
            let flag = format!("-{letter}");
            if lists(valued, &flag) {
                take(flag, &text[at + letter.len_utf8()..]);
                break;
            }
            take(flag, "");
        }
    }
    (flags, next)
}

/// `xargs` puts its input where the `-I` text stands, or else at the end.
fn add_input(inner: &mut Vec<Word>, flags: &[(String, String)]) {
    if inner.is_empty() {
        inner.push(Word::literal("echo"));
    }
    for (flag, text) in flags.iter().filter(|(flag, _)| lists("-I -i --replace", flag)) {
        let text = if flag == "-I" || !text.is_empty() { text } else { "{}" };
        for word in inner.iter_mut() {
            word.text = word.text.replace(text, &UNKNOWN.to_string());
        }
    }
    inner.push(Word::unknown("…"));
}
