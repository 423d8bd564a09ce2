//! `find`, whose expression can run commands and remove files.

use std::path::Path;

use super::{RISKY_FLAG, UNCLEAR, lists};
use crate::permission::files::Access;
use crate::permission::shell::step::{Effect, Reach, Usage};
use crate::permission::shell::word::{Kind, UNKNOWN, Word};

const VALUED: &str = "-amin -anewer -atime -cmin -cnewer -ctime -fstype -gid -group -ilname -iname \
    -inum -ipath -iregex -iwholename -links -lname -maxdepth -mindepth -mmin -mtime -name -newer \
    -newermt -path -perm -printf -regex -regextype -samefile -size -type -uid -user -wholename -xtype";
const PLAIN: &str = "( ) ! , -a -and -daystart -depth -empty -executable -false -ls -mount \
    -nogroup -not -nouser -o -or -print -print0 -prune -quit -readable -true -writable -xdev";
/// What `{}` becomes: a path that is not known, but is not a flag. No other word of an action
/// has this text, as each `{}` in those is replaced.
const FOUND: &str = "./\0{}";

#[derive(Default)]
pub struct Search {
    starts: Vec<Word>,
    pub actions: Vec<Action>,
    /// Why a rule such as `find *` does not cover it.
    pub danger: Option<&'static str>,
    pub may_hide_commands: bool,
    deletes: bool,
    has_unknown_test: bool,
    depth: Option<usize>,
    /// Every action comes after `-type f`, so none is given a link.
    only_files: bool,
}

pub struct Action {
    pub words: Vec<Word>,
    pub changes_folder: bool,
}

pub fn usage(words: &[Word], cwd: Option<&Path>) -> Usage {
    let search = Search::read(words);
    let mut usage = Usage { has_risky_flags: true, ..Usage::new(Effect::Reads) };
    for start in &search.starts {
        usage.add(Access::Read, start, cwd, Reach::Itself);
        if search.deletes {
            usage.add(Access::Write, start, cwd, search.reach(false));
        }
    }
    usage.require(!search.may_hide_commands, UNCLEAR);
    usage.require(!search.has_unknown_test && search.danger.is_none(), RISKY_FLAG);
    usage
}

impl Search {
    pub fn read(words: &[Word]) -> Self {
        let mut search = Self::default();
        let mut words = words[1..].iter().peekable();
        while words.next_if(|word| lists("-H -L -P", &word.text)).is_some() {
            search.has_unknown_test = true;
        }
        while let Some(start) = words.next_if(|word| !word.text.starts_with(['-', '(', '!'])) {
            search.may_hide_commands |= start.may_be_flag();
            search.starts.push(start.clone());
        }
        search.starts = super::or_here(&search.starts);
        search.expression(&mut words);
        search
    }

    fn expression<'a>(&mut self, words: &mut impl Iterator<Item = &'a Word>) {
        let (mut open, mut has_choice, mut previous) = (0_usize, false, "");
        while let Some(word) = words.next() {
            match &*word.text {
                "-exec" | "-ok" => self.action(words, false),
                "-execdir" | "-okdir" => self.action(words, true),
                "-delete" => {
                    self.deletes = true;
                    self.danger = Some("`-delete` removes files");
                }
                "-fls" | "-fprint" | "-fprint0" | "-fprintf" => {
                    self.danger = Some("it writes a file")
                }
                "(" => open += 1,
                ")" => open = open.saturating_sub(1),
                "-o" | "-or" | "," => has_choice |= open == 0,
                test if lists(VALUED, test) => {
                    let Some(value) = words.next() else { break };
                    self.may_hide_commands |= value.kind == Kind::Several;
                    let is_required =
                        open == 0 && !lists("! -not", previous) && self.actions.is_empty();
                    self.only_files |= is_required && test == "-type" && value.text == "f";
                    if test == "-maxdepth" {
                        self.depth = value.text.parse().ok();
                    }
                }
                test => {
                    self.may_hide_commands |= test.contains(UNKNOWN);
                    self.has_unknown_test |= !lists(PLAIN, test);
                }
            }
            previous = &word.text;
        }
        self.only_files &= !has_choice && !self.has_unknown_test;
    }

    fn action<'a>(&mut self, rest: &mut impl Iterator<Item = &'a Word>, changes_folder: bool) {
        let mut words: Vec<Word> = Vec::new();
        for word in rest.take_while(|word| word.text != ";") {
            if let Some(found) = words.last().filter(|last| last.text == FOUND && word.text == "+")
            {
                // It stands for many files, and a program may treat its second unlike its first.
                words.push(Word { written: String::new(), ..found.clone() });
                break;
            }
            // An unknown word could be the `;` after which another action starts.
            self.may_hide_commands |= word.kind != Kind::Single || word.text.starts_with(UNKNOWN);
            let found = if word.text == "{}" { FOUND } else { "\0" };
            words.push(Word { text: word.text.replace("{}", found), ..word.clone() });
        }
        self.actions.push(Action { words, changes_folder });
    }

    /// Replaces each use of `{}` with a use of everything below the starting points.
    pub fn fill_in(&self, usage: &mut Usage, cwds: &[Option<&Path>]) {
        let of_found: Vec<_> = usage.files.extract_if(.., |file| file.word.text == FOUND).collect();
        for (file, cwd) in of_found.iter().flat_map(|file| cwds.iter().map(move |cwd| (file, *cwd)))
        {
            let reach =
                if file.reach == Reach::Itself { self.reach(true) } else { Reach::LINKED_TREE };
            for start in self.starts.iter().flat_map(|start| start.matches(cwd)) {
                usage.add(file.access, &Word { written: "{}".into(), ..start }, cwd, reach);
            }
        }
    }

    fn reach(&self, opens: bool) -> Reach {
        Reach::Tree { depth: self.depth.unwrap_or(usize::MAX), links: opens && !self.only_files }
    }
}
