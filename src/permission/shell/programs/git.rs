//! The git commands that only look.

use std::path::{Path, PathBuf};

use super::options::Options;
use super::{RISKY_FLAG, UNCLEAR, lists, repository, unknown};
use crate::permission::files::Access::Read;
use crate::permission::shell::step::{Effect, Reach, Usage};
use crate::permission::shell::word::Word;

const LOOKING: &str = "blame cat-file check-attr check-ignore cherry count-objects describe diff \
    diff-files diff-index diff-tree for-each-ref grep log ls-files ls-tree merge-base name-rev \
    range-diff rev-list rev-parse shortlog show show-branch show-ref status version whatchanged";
/// Flags of any of these that write, start a program or read a file of their own.
const REFUSED: &str = "--output --ext-diff --textconv --filters --open-files-in-pager -O \
    --contents --exclude-from -X --exclude-per-directory --ignore-revs-file --pathspec-from-file \
    --show-signature --remerge-diff --no-index --resolve-git-dir --help";
/// Flags that would otherwise be taken for a refused one cut short.
const WHOLE: &str = "--exclude --filter";
const LISTING: &str = "-a -i -l -n -r -v --all --color --column --contains --format --ignore-case \
    --list --merged --no-color --no-column --no-contains --no-merged --points-at --remotes \
    --show-current --sort --verbose";
/// With one of these, an operand of `branch` or `tag` is something to look for, not to create.
const FILTERING: &str = "-l --list --contains --no-contains --merged --no-merged --points-at";
const GETTING: &str = "-l -z --bool --get --get-all --get-regexp --int --list --local --name-only \
    --show-origin --show-scope";

/// How many of git's arguments come before its command.
pub fn global_options(arguments: &[Word]) -> usize {
    let mut count = 0;
    while let Some(word) = arguments.get(count).filter(|word| word.text.starts_with('-')) {
        let is_valued = lists("-C -c --git-dir --work-tree --namespace --config-env", &word.text);
        count += 1 + usize::from(is_valued);
    }
    count.min(arguments.len())
}

pub fn usage(arguments: &[Word], cwd: Option<&Path>) -> Usage {
    let (global, rest) = arguments.split_at(global_options(arguments));
    let Some((command, rest)) = rest.split_first() else {
        let asks_version = matches!(global, [flag] if flag.text == "--version");
        return Usage::new(if asks_version { Effect::Reads } else { Effect::Unknown });
    };
    let (command, options) = (command.exact().unwrap_or_default(), Options::read(rest, ""));
    if !only_looks(command, &options, rest) {
        return unknown(arguments, cwd);
    }
    let mut usage = Usage { has_risky_flags: true, ..Usage::new(Effect::Reads) };
    let cwd = folder(global, cwd);
    usage.require(cwd.is_some(), "its folder or its options before the command are not known");
    let cwd = cwd.as_deref();
    let reach = if command == "grep" { Reach::Search } else { Reach::Itself };
    usage.add(Read, &Word::literal("."), cwd, reach);
    for operand in &options.operands {
        // `git diff` compares any two files, and `git show HEAD:.env` prints one.
        let is_path = command == "diff" || operand.known().is_none();
        usage.add(Read, operand, cwd, if is_path { Reach::Itself } else { Reach::Mention });
        if let Some((_, path)) = operand.text.rsplit_once(':') {
            usage.add(Read, &Word::literal(path), cwd, Reach::Mention);
        }
    }
    let is_refused = options.flags().any(|flag| is_refused(command, flag));
    usage.require(!is_refused, RISKY_FLAG);
    usage.require(options.is_clear, UNCLEAR);
    let is_inert = usage.effect == Effect::Reads && cwd.is_some_and(repository::is_inert);
    usage.require(is_inert, "this repository's own configuration can make git run a program");
    usage
}

fn is_refused(command: &str, flag: &str) -> bool {
    let is_cut_short = |refused: &str| flag.starts_with("--") && refused.starts_with(flag);
    lists(REFUSED, flag)
        || (REFUSED.split(' ').any(is_cut_short) && !lists(WHOLE, flag))
        || matches!((command, flag), ("blame", "-S") | ("grep", "-f" | "--untracked"))
}

fn only_looks(command: &str, options: &Options, arguments: &[Word]) -> bool {
    let has_only = |list| options.flags().all(|flag| lists(list, flag));
    let has = |list| options.flags().any(|flag| lists(list, flag));
    let (first, count) = (arguments.first().map_or("", |word| &word.text), options.operands.len());
    match command {
        "branch" | "tag" => {
            // In `--format --list x`, the `--list` is a value.
            let takes_next = arguments.iter().any(|word| lists("--format --sort", &word.text));
            has_only(LISTING) && (count == 0 || (has(FILTERING) && !takes_next))
        }
        "config" => {
            // After a key, even `--get` is a value to set.
            let ends_in_key =
                arguments.last().is_some_and(|word| word.text.contains('.') && !word.may_be_flag());
            let gets = lists("--get --get-all --get-regexp", first) || (count == 1 && ends_in_key);
            // The whole of the user's configuration may hold credentials.
            has_only(GETTING) && (gets || (count == 0 && has("--local")))
        }
        "remote" => first == "get-url" || (count == 0 && has_only("-v --verbose")),
        "stash" => lists("list show", first),
        "worktree" => first == "list",
        "reflog" => count == 0 || first == "show",
        "symbolic-ref" => count == 1 && has_only("-q --quiet --short"),
        _ => lists(LOOKING, command),
    }
}

/// Where git starts, if its options before the command do no more than choose that.
fn folder(global: &[Word], cwd: Option<&Path>) -> Option<PathBuf> {
    let (mut folder, mut words) = (cwd?.to_owned(), global.iter());
    while let Some(word) = words.next() {
        match word.exact()? {
            "-C" => folder.push(words.next()?.exact()?),
            "-P" | "--no-pager" | "--no-optional-locks" => {}
            _ => return None,
        }
    }
    Some(folder)
}
