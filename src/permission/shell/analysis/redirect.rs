//! Redirections, which read and write files whatever the command is.

use brush_parser::ast::{IoFileRedirectKind as Kind, IoFileRedirectTarget as Target, IoRedirect};

use super::Walker;
use crate::permission::files::Access;
use crate::permission::shell::step::{FileUse, Reach, Step};
use crate::permission::shell::word::Word;

impl Walker<'_> {
    pub fn redirect(&mut self, redirect: &IoRedirect) {
        let (descriptor, kind, target) = match redirect {
            IoRedirect::HereString(_, text) => return drop(self.value(&text.value)),
            // The parser's way to write `|&`.
            IoRedirect::File(_, _, Target::Fd(_)) => return,
            IoRedirect::OutputAndError(target, _) => (None, &Kind::Write, target),
            IoRedirect::File(from, kind, Target::Filename(target) | Target::Duplicate(target)) => {
                (*from, kind, target)
            }
            IoRedirect::File(_, _, Target::ProcessSubstitution(..))
            | IoRedirect::HereDocument(..) => {
                let subject = self.script.source(&redirect.to_string());
                return self.hidden(&subject, "this kind of redirection is not understood");
            }
        };
        for target in self.words(&target.value) {
            match kind {
                Kind::DuplicateInput | Kind::DuplicateOutput => self.duplicate(&target),
                // `>/dev/stdout` would open again, for writing, a file that stands behind stdout.
                Kind::Read if descriptor.unwrap_or(0) == 0 => self.open(Access::Read, &target),
                Kind::Read | Kind::ReadAndWrite => {
                    self.open(Access::Read, &target);
                    self.open(Access::Write, &target);
                }
                Kind::Write | Kind::Append | Kind::Clobber => self.open(Access::Write, &target),
            }
        }
    }

    fn duplicate(&mut self, target: &Word) {
        let subject = format!(">&{}", target.written);
        match target.exact() {
            Some("1" | "2" | "-") => {}
            Some(number) if number.parse::<u32>().is_ok() => {
                self.unusual(&subject, "it is not known what this descriptor leads to");
            }
            _ => self.hidden(&subject, "bash expands a file name after `>&` twice; write `&>`"),
        }
    }

    fn open(&mut self, access: Access, target: &Word) {
        if ["/dev/tcp/", "/dev/udp/"].iter().any(|device| target.text.starts_with(device)) {
            return self.unusual(&target.written, "it opens a network connection");
        }
        let state = self.state.clone();
        for cwd in state.cwds() {
            let words = target.matches(cwd);
            let files =
                words.iter().flat_map(|word| FileUse::new(access, word, cwd, Reach::Itself));
            files.for_each(|file| self.add(Step::Open(file)));
        }
    }
}
