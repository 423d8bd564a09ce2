//! Output of any length in bounded memory: both ends are kept, and the whole goes to a file.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::scratch::Scratch;

/// The most that one tool result may hold.
pub const RESULT_LIMIT: usize = 30_000;
const FILE_LIMIT: usize = 256 << 20;
/// What is set aside for the note on the cut, and for a caller's line on how the command ended.
const NOTE_ROOM: usize = 1_000;

pub struct Capture {
    scratch: Arc<Scratch>,
    limit: usize,
    total: usize,
    /// All of the text until it passes the limit, and from then on its end.
    text: String,
    overflow: Option<Overflow>,
}

struct Overflow {
    head: String,
    file: io::Result<Spill>,
}

struct Spill {
    path: PathBuf,
    file: File,
    written: usize,
}

impl Capture {
    pub(super) fn new(scratch: Arc<Scratch>, limit: usize) -> Self {
        let limit = limit.saturating_sub(NOTE_ROOM).max(limit / 2);
        Self { scratch, limit, total: 0, text: String::new(), overflow: None }
    }

    pub fn push(&mut self, text: &str) {
        self.total += text.len();
        self.text.push_str(text);
        match &mut self.overflow {
            Some(overflow) => overflow.save(text),
            None if self.total > self.limit => {
                let head = self.text[..self.text.floor_char_boundary(self.limit / 2)].to_owned();
                let file = self.scratch.new_file();
                let file = file.map(|(path, file)| Spill { path, file, written: 0 });
                self.overflow.insert(Overflow { head, file }).save(&self.text);
            }
            None => {}
        }
        if self.text.len() > self.limit {
            self.text.drain(..self.text.ceil_char_boundary(self.text.len() - self.limit / 2));
        }
    }

    /// What has come since the last call. Where it is cut, it says what is missing and where that is.
    pub fn take(&mut self) -> String {
        let (text, total) = (std::mem::take(&mut self.text), std::mem::take(&mut self.total));
        let Some(Overflow { head, file }) = self.overflow.take() else { return text };
        let tail = &text[text.ceil_char_boundary(text.len().saturating_sub(self.limit / 2))..];
        // Whole lines read better, unless that would cost much of what there is room for.
        let near = self.limit / 16;
        let head =
            head.rsplit_once('\n').filter(|cut| cut.1.len() < near).map_or(&*head, |cut| cut.0);
        let tail = tail.split_once('\n').filter(|cut| cut.0.len() < near).map_or(tail, |cut| cut.1);
        let whole = match file {
            Ok(Spill { path, written, .. }) if written < total => {
                format!("the first {} MB are in {}", FILE_LIMIT >> 20, path.display())
            }
            Ok(Spill { path, .. }) => format!("the whole output is in {}", path.display()),
            Err(error) => format!("they could not be saved: {error}"),
        };
        let missing = total - head.len() - tail.len();
        format!("{head}\n[{missing} bytes left out; {whole}]\n{tail}")
    }
}

impl Overflow {
    fn save(&mut self, text: &str) {
        let Ok(spill) = &mut self.file else { return };
        let bytes = &text.as_bytes()[..text.len().min(FILE_LIMIT - spill.written)];
        spill.written += bytes.len();
        if let Err(error) = spill.file.write_all(bytes) {
            // The disk is probably full, and others need the room more.
            std::fs::remove_file(&spill.path).ok();
            self.file = Err(error);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn capture(parent: &Path) -> Capture {
        Capture::new(Arc::new(Scratch::within(parent)), RESULT_LIMIT)
    }

    #[test]
    fn short_output_is_whole_and_touches_no_disk() {
        let folder = tempfile::tempdir().unwrap();
        let mut capture = capture(folder.path());
        capture.push("one\n");
        capture.push("two\n");
        assert_eq!(capture.take(), "one\ntwo\n");
        assert_eq!(capture.take(), "");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn long_output_keeps_both_ends_and_names_a_file_with_all_of_it() {
        let folder = tempfile::tempdir().unwrap();
        let lines: Vec<String> = (0..20_000).map(|number| format!("ligne é{number}\n")).collect();
        for pieces in [lines.clone(), vec![lines.concat()]] {
            let mut capture = capture(folder.path());
            pieces.iter().for_each(|piece| capture.push(piece));
            assert!(capture.text.len() <= RESULT_LIMIT);

            let text = capture.take();

            assert!(text.len() <= RESULT_LIMIT);
            assert!(text.starts_with("ligne é0\n") && text.ends_with("ligne é19999\n"));
            let path = text.split_once(" is in ").unwrap().1.split_once("]\nligne").unwrap().0;
            assert_eq!(std::fs::read_to_string(path).unwrap(), lines.concat());
        }
    }

    #[test]
    fn a_folder_that_cannot_be_made_costs_only_the_middle() {
        let mut capture = capture(Path::new("/no/such/folder"));
        capture.push(&"€".repeat(RESULT_LIMIT));
        assert!(capture.take().contains("could not be saved"));
    }
}
