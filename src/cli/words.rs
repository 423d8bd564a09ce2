//! Tells our flags from the words of a prompt, which clap cannot: `/test --lib` is for `/test`.

use std::path::Path;

use anyhow::{Result, bail};
use clap::{Arg, Args, Command};

use super::map::MapArgs;
use crate::agent::{is_command, names_a_tool};

/// Rewrites the arguments as `[subcommand] flags... -- words...`, for clap to read as usual.
pub fn arrange(root: &Command, arguments: Vec<String>) -> Result<Vec<String>> {
    let Some(at) = find_subcommand(root, &arguments) else {
        return separate(root, arguments);
    };
    let mut rest = arguments;
    let name = rest.remove(at);
    if name == "map" {
        rest = separate(&MapArgs::augment_args(Command::new("map")), rest)?;
    }
    rest.insert(0, name);
    Ok(rest)
}

/// The first word that is no flag or value may name a subcommand, unless `-p` came before it.
fn find_subcommand(root: &Command, arguments: &[String]) -> Option<usize> {
    let mut rest = arguments.iter().enumerate();
    while let Some((at, word)) = rest.next() {
        match flag_named(root, word) {
            Some(flag) if flag.get_id() == "print" => return None,
            Some(flag) if wants_next_word(flag, word) => drop(rest.next()),
            Some(_) => {}
            None => return root.find_subcommand(word).map(|_| at),
        }
    }
    None
}

fn separate(command: &Command, arguments: Vec<String>) -> Result<Vec<String>> {
    let (mut flags, mut words) = (Vec::new(), Vec::<String>::new());
    let mut rest = arguments.into_iter().peekable();
    while let Some(word) = rest.next() {
        let after_command = words.first().is_some_and(|first| is_command(first));
        if word == "--" {
            words.extend(rest.by_ref());
        } else if let Some(flag) = flag_named(command, &word) {
            let is_optional = flag.get_num_args().is_some_and(|count| count.min_values() == 0);
            let is_value = |next: &String| !is_optional || !next.starts_with(['-', '/']);
            let value = wants_next_word(flag, &word).then(|| rest.next_if(is_value)).flatten();
            let Some((value, name)) = value.zip(flag.get_long()) else {
                flags.push(word);
                continue;
            };
            flags.push(format!("--{name}={value}"));
            while let Some(more) = rest.next_if(|next| continues_list(name, next, after_command)) {
                flags.push(format!("--{name}={more}"));
            }
        } else if after_command {
            refuse_near_miss(command, &word)?;
            words.push(word);
        } else if looks_like_flag(&word) {
            flags.push(word);
        } else {
            words.push(word);
        }
    }
    if !words.is_empty() {
        flags.push("--".into());
    }
    flags.extend(words);
    Ok(flags)
}

fn flag_named<'a>(command: &'a Command, word: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|flag| match long_name(word) {
        Some(name) => long_names(flag).any(|known| known == name),
        None => flag.get_short().is_some_and(|short| word == format!("-{short}")),
    })
}

fn long_name(word: &str) -> Option<&str> {
    word.strip_prefix("--")?.split('=').next()
}

fn long_names(flag: &Arg) -> impl Iterator<Item = &str> {
    flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default())
}

fn wants_next_word(flag: &Arg, word: &str) -> bool {
    flag.get_action().takes_values() && !word.contains('=')
}

/// A prompt may start with a dash, as a Markdown list does; a flag's name holds no space.
fn looks_like_flag(word: &str) -> bool {
    let name = word.split('=').next().unwrap_or(word);
    name.len() > 1 && name.starts_with('-') && !name.contains(char::is_whitespace)
}

/// `claude` lets these flags take several words. We take only those that cannot be a prompt.
fn continues_list(flag: &str, word: &str, after_command: bool) -> bool {
    match flag {
        "allowedTools" | "disallowedTools" | "tools" => names_a_tool(word),
        "add-dir" => !after_command && Path::new(word).is_dir(),
        "mcp-config" => {
            !after_command
                && (word.starts_with('{') || word.ends_with(".json") && Path::new(word).is_file())
        }
        _ => false,
    }
}

/// A misspelt `--dry-run` that went to the command would run for real.
fn refuse_near_miss(command: &Command, word: &str) -> Result<()> {
    let Some(name) = long_name(word).filter(|name| name.len() > 3) else { return Ok(()) };
    let letters = |text: &str| text.to_lowercase().replace(['-', '_'], "");
    let is_near = |known: &&str| {
        let allowed = if known.len() > 11 { 2 } else { 1 };
        strsim::damerau_levenshtein(&letters(known), &letters(name)) <= allowed
    };
    if let Some(ours) = command.get_arguments().flat_map(long_names).find(is_near) {
        bail!(
            "`--{name}` is close to our flag `--{ours}`\n\
             Mend the spelling, or put `--` before it to pass it to the command."
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::cli::Cli;

    fn arranged(line: &str) -> Result<String> {
        arrange(&Cli::command(), shlex::split(line).unwrap()).map(|words| words.join("|"))
    }

    #[test]
    fn our_flags_are_found_anywhere_and_other_words_are_the_commands() {
        for (line, wanted) in [
            (
                "/test a --model opus --pattern=x -k 'b c'",
                "--model=opus|--|/test|a|--pattern=x|-k|b c",
            ),
            ("/test -- --model opus", "--|/test|--model|opus"),
            ("hello --nonsense", "--nonsense|--|hello"),
            ("-p '- a list item'", "-p|--|- a list item"),
            ("-p list", "-p|--|list"),
            ("--trust list --json", "list|--trust|--json"),
            ("--name list go", "--name=list|--|go"),
            ("--system-prompt '' go", "--system-prompt=|--|go"),
            (
                "--allowed-tools Read 'Bash(ls *)' 'Read this'",
                "--allowedTools=Read|--allowedTools=Bash(ls *)|--|Read this",
            ),
            ("-r -p go", "-r|-p|--|go"),
        ] {
            assert_eq!(arranged(line).unwrap(), wanted, "{line}");
        }
    }

    #[test]
    fn a_near_miss_is_refused_with_the_way_to_pass_it() {
        for word in ["--dryrun", "--dry_run", "--modle=opus", "--alowed-tools"] {
            let error = arranged(&format!("/deploy {word}")).unwrap_err().to_string();
            assert!(error.contains("put `--` before"), "{word}: {error}");
        }
    }
}
