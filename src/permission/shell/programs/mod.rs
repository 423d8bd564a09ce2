//! What well-known programs do with their arguments.

pub mod find;
pub mod git;
pub mod options;
pub mod repository;
mod scripts;
pub mod shells;
mod table;
pub mod wrappers;

use std::path::Path;

use super::step::{Effect, Reach, Usage, base_name};
use super::word::{Kind, Word};
use crate::permission::files::Access::{self, Read, Write};
use options::Options;
use table::{Operands, PROGRAMS, Program};

const RISKY_FLAG: &str = "one of its flags can write, run a program or read other files";
const UNCLEAR: &str = "an argument is known only once it runs";

/// Whether `word` is in a list of words parted by spaces.
pub fn lists(list: &str, word: &str) -> bool {
    !word.is_empty() && list.split(' ').any(|listed| listed == word)
}

/// Whether the name means the system's program, and not a file that happens to share it.
pub fn is_system_program(path: &str) -> bool {
    path.rsplit_once('/').is_none_or(|(folder, _)| matches!(folder, "/bin" | "/usr/bin"))
}

pub fn usage(words: &[Word], cwd: Option<&Path>) -> Usage {
    let (name, arguments) = (base_name(&words[0].text), &words[1..]);
    match PROGRAMS.iter().find(|program| lists(program.names, name)) {
        Some(program) => Call::new(program, arguments, cwd).usage(name),
        None if name == "git" => git::usage(arguments, cwd),
        None => unknown(arguments, cwd),
    }
}

/// Any argument of an unknown program, or what follows its `=`, `@` or `:`, may be a file it reads.
fn unknown(arguments: &[Word], cwd: Option<&Path>) -> Usage {
    let mut usage = Usage::new(Effect::Unknown);
    for text in arguments.iter().filter_map(Word::known) {
        let tail = text.rsplit_once(['=', '@', ':']).map(|(_, tail)| tail);
        for text in tail.into_iter().chain([text]) {
            usage.add(Read, &Word::literal(text), cwd, Reach::Mention);
        }
    }
    usage
}

struct Call<'a> {
    program: &'a Program,
    options: Options,
    cwd: Option<&'a Path>,
    usage: Usage,
}

impl<'a> Call<'a> {
    fn new(program: &'a Program, arguments: &[Word], cwd: Option<&'a Path>) -> Self {
        let options = Options::read(arguments, program.valued);
        Self { program, options, cwd, usage: Usage::new(Effect::Reads) }
    }

    fn usage(mut self, name: &str) -> Usage {
        let operands = std::mem::take(&mut self.options.operands);
        match self.program.operands {
            Operands::Text => return self.usage,
            Operands::Checked(is_plain) => {
                let are_plain = operands.iter().all(|word| is_plain(&word.text));
                self.usage.require(are_plain, "with an operand it changes the system");
            }
            Operands::Listed => self.add(Read, or_here(&operands).iter(), Reach::Itself),
            Operands::Files => self.add(Read, &operands, Reach::Itself),
            Operands::OneFile => {
                self.add(Read, operands.first(), Reach::Itself);
                self.add(Write, operands.iter().skip(1), Reach::Itself);
                self.usage.require(operands.len() < 2, "it writes to its second operand");
            }
            Operands::Trees => self.add(Read, &operands, Reach::LINKED_TREE),
            Operands::Searched => self.search(name, &operands),
            Operands::Scripted(is_plain) => self.script(name, is_plain, &operands),
            Operands::Written => self.add(Write, &operands, Reach::Itself),
            Operands::Removed => self.add(Write, &operands, Reach::TREE),
            Operands::Copied => self.transfer(Read, &operands),
            Operands::Moved => self.transfer(Write, &operands),
        }
        self.finish(name)
    }

    fn finish(self, name: &str) -> Usage {
        let Self { program, options, cwd, mut usage } = self;
        for word in options.doubtful.iter().filter(|word| may_exist(word, cwd)) {
            usage.add(Read, word, cwd, Reach::Itself);
        }
        options.values(program.refused).for_each(|word| usage.add(Read, word, cwd, Reach::Mention));
        if usage.effect == Effect::Reads && usage.files.iter().any(|file| file.access == Write) {
            usage.effect = Effect::Edits;
        }
        usage.has_risky_flags = !program.refused.is_empty() && !lists("ls rm", name);
        usage.require(!options.has(program.refused), RISKY_FLAG);
        usage.require(options.is_clear, UNCLEAR);
        usage
    }

    fn add<'w>(&mut self, access: Access, words: impl IntoIterator<Item = &'w Word>, reach: Reach) {
        let files = words.into_iter().filter(|word| access == Write || word.text != "-");
        files.for_each(|word| self.usage.add(access, word, self.cwd, reach));
    }

    fn search(&mut self, name: &str, operands: &[Word]) {
        const UNFILTERED: &str = "-u -. -g --glob --iglob -t --type --hidden --unrestricted";
        let options = &self.options;
        let has_pattern = !options.has("-e -f --regexp --file --files");
        // Which of a pattern's files comes first is not known, so all of them count as files.
        let skips_first =
            has_pattern && operands.first().is_some_and(|word| word.kind == Kind::Single);
        let files = &operands[usize::from(skips_first)..];
        let is_unfiltered =
            options.has(UNFILTERED) || options.flags().any(|flag| flag.starts_with("--no-ignore"));
        let reach = match name {
            "rg" if !is_unfiltered => Reach::Search,
            "rg" => Reach::TREE,
            _ if options.has("-r -R -d --recursive --directories") => Reach::TREE,
            _ => return self.add(Read, files, Reach::Itself),
        };
        // The value of a flag that is not in the table looks like a file, but is not one.
        if !files.iter().any(|word| may_exist(word, self.cwd)) {
            self.add(Read, &[Word::literal(".")], reach);
        }
        self.add(Read, files, reach);
    }

    fn script(&mut self, name: &str, is_plain: fn(&str) -> bool, operands: &[Word]) {
        let options = &self.options;
        let (scripts, files) = match name {
            // `--arg name value` puts the script anywhere, so any operand may be it, or a file.
            "jq" if options.has("--arg --argjson --slurpfile --rawfile") => {
                (operands.iter().collect(), operands)
            }
            "sed" if options.has("-e --expression") => {
                (options.values("-e --expression").collect(), operands)
            }
            _ if options.has("-f --file --from-file") => (Vec::new(), operands),
            _ => (Vec::from_iter(operands.first()), operands.get(1..).unwrap_or_default()),
        };
        let are_plain = scripts.iter().all(|script| script.exact().is_some_and(is_plain));
        self.usage.require(are_plain, "its script may write or run a program");
        let edits = name == "sed" && options.has("-i --in-place");
        // A backup's suffix can name any file, and on macOS it is the next word.
        let has_suffix =
            cfg!(target_os = "macos") || options.values("-i --in-place").next().is_some();
        self.usage.require(!(edits && has_suffix), RISKY_FLAG);
        self.add(if edits { Write } else { Read }, files, Reach::Itself);
    }

    /// A copy or a move, which writes its last operand or a file of the same name in it.
    fn transfer(&mut self, access: Access, operands: &[Word]) {
        let Some((target, sources)) = operands.split_last() else { return };
        self.add(access, sources, Reach::LINKED_TREE);
        self.add(Write, [target], Reach::Itself);
        self.usage.require(target.kind == Kind::Single, UNCLEAR);
        if self.cwd.is_none_or(|cwd| !cwd.join(&target.text).is_file()) {
            for source in sources {
                let name = base_name(source.text.trim_end_matches('/'));
                let inside = Word { text: format!("{}/{name}", target.text), ..target.clone() };
                self.add(Write, [&inside], Reach::Itself);
            }
        }
    }
}

fn may_exist(word: &Word, cwd: Option<&Path>) -> bool {
    word.known().zip(cwd).is_none_or(|(text, cwd)| cwd.join(text).exists())
}

fn or_here(operands: &[Word]) -> Vec<Word> {
    if operands.is_empty() { vec![Word::literal(".")] } else { operands.to_vec() }
}
