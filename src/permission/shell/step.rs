//! What analysis finds in a line: the commands that may run, the files that may be opened, and
//! whatever it could not work out.

use std::path::{Path, PathBuf};

use super::syntax::Unparsed;
use super::word::Word;
use crate::permission::files::Access;

#[derive(Debug, PartialEq)]
pub enum Step {
    Run(Run),
    /// By a redirection.
    Open(FileUse),
    Doubt(Doubt),
    Unparsed(String, Unparsed),
}

#[derive(Debug, PartialEq)]
pub struct Run {
    pub lead: Lead,
    /// Never empty.
    pub words: Vec<Word>,
    /// The words, with patterns replaced by the files that they match.
    pub expanded: Vec<Word>,
    pub usage: Usage,
}

/// The assignments and wrappers before a command.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lead {
    /// Ends with a space, unless it is empty.
    pub text: String,
    /// It changes what the command does, so an allow rule must spell it out.
    pub matters: bool,
}

/// What a command does, by its name and arguments.
#[derive(Debug, PartialEq)]
pub struct Usage {
    pub effect: Effect,
    pub files: Vec<FileUse>,
    /// Some flag would change the effect, so a file named like a flag could too.
    pub has_risky_flags: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It changes nothing, and reads only its `files`.
    Reads,
    /// It changes only its `files`.
    Edits,
    /// A program that is often harmless, but for this reason may not be here.
    Unproven(&'static str),
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FileUse {
    pub access: Access,
    pub word: Word,
    /// `None` if it is known only once the line runs.
    pub path: Option<PathBuf>,
    pub reach: Reach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// An argument of an unknown program, which may not be a path at all.
    Mention,
    Itself,
    /// What lies in it too, down to `depth`, and with `links` wherever those lead.
    Tree {
        depth: usize,
        links: bool,
    },
    /// What lies in it and is neither hidden nor ignored.
    Search,
}

#[derive(Debug, PartialEq)]
pub struct Doubt {
    pub subject: String,
    pub reason: &'static str,
    /// It may run commands that are not among the steps.
    pub hides_commands: bool,
}

impl Reach {
    pub const TREE: Self = Self::Tree { depth: usize::MAX, links: false };
    pub const LINKED_TREE: Self = Self::Tree { depth: usize::MAX, links: true };
}

impl Usage {
    pub fn new(effect: Effect) -> Self {
        Self { effect, files: Vec::new(), has_risky_flags: false }
    }

    pub fn add(&mut self, access: Access, word: &Word, cwd: Option<&Path>, reach: Reach) {
        self.files.extend(FileUse::new(access, word, cwd, reach));
    }

    pub fn require(&mut self, condition: bool, otherwise: &'static str) {
        if !condition && matches!(self.effect, Effect::Reads | Effect::Edits) {
            self.effect = Effect::Unproven(otherwise);
        }
    }
}

impl FileUse {
    /// The name that bash gives to a process substitution.
    pub const PIPE: &str = "/dev/fd/63";

    /// `None` for a device that holds nothing of anyone's.
    pub fn new(access: Access, word: &Word, cwd: Option<&Path>, reach: Reach) -> Option<Self> {
        let path = match (word.known(), access) {
            (Some("/dev/null" | "/dev/stdout" | "/dev/stderr" | Self::PIPE), _)
            | (Some("/dev/stdin" | "/dev/zero" | "/dev/urandom"), Access::Read) => return None,
            (Some(text), _) if text.starts_with('/') => Some(text.into()),
            (text, _) => cwd.zip(text).map(|(cwd, text)| cwd.join(text)),
        };
        Some(Self { access, word: word.clone(), path, reach })
    }
}

impl Step {
    pub fn is_read_only(&self) -> bool {
        match self {
            Self::Run(run) => run.usage.effect == Effect::Reads,
            Self::Open(file) => file.access == Access::Read,
            Self::Doubt(_) | Self::Unparsed(..) => false,
        }
    }
}

impl Lead {
    pub fn if_it_matters(&self) -> &str {
        if self.matters { &self.text } else { "" }
    }

    pub fn then(&self, words: &[Word], matters: bool) -> Self {
        let added: String = words.iter().flat_map(|word| [&*word.text, " "]).collect();
        Self { text: format!("{}{added}", self.text), matters: self.matters || matters }
    }
}

impl Run {
    /// The program's name without its folder.
    pub fn program(&self) -> &str {
        base_name(&self.words[0].text)
    }

    pub fn text(&self) -> String {
        joined(&self.words)
    }

    pub fn written(&self) -> String {
        written(&self.words)
    }
}

pub fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub fn joined(words: &[Word]) -> String {
    words.iter().map(|word| &*word.text).collect::<Vec<_>>().join(" ")
}

pub fn written(words: &[Word]) -> String {
    let mut all: Vec<&str> = words.iter().map(|word| &*word.written).collect();
    all.retain(|written| !written.is_empty());
    all.join(" ")
}
