//! Here-documents, whose text starts on the line after their operator.

use super::lift::{Lifter, WORD_ENDS};
use super::{FIRST_MARKER, Meaning, Result, require};

pub struct Heredoc {
    pub marker: char,
    delimiter: String,
    strips_tabs: bool,
    expands: bool,
}

impl Lifter<'_> {
    /// Reads what follows `<<`.
    pub fn heredoc_start(&mut self) -> Result<Heredoc> {
        let strips_tabs = self.eat('-');
        self.take_while(|c| c == ' ' || c == '\t');
        let start = self.rest;
        let (mut delimiter, mut expands) = (String::new(), true);
        while let Some(c) = self.next_if(|c| !WORD_ENDS.contains(&c)) {
            match c {
                '\'' | '"' => delimiter.push_str(self.until(c)?),
                '\\' => delimiter.extend(self.next_raw()),
                _ => delimiter.push(c),
            }
            expands &= !matches!(c, '\'' | '"' | '\\');
        }
        let is_plain = |c: char| c.is_alphanumeric() || "_-.!@%+=: ".contains(c);
        let is_usual = !delimiter.is_empty() && delimiter.chars().all(is_plain);
        require(is_usual && self.peek() != Some('('), "a here-document has an unusual delimiter")?;
        let marker = self.mark(start, Meaning::Quoted(String::new()))?;
        Ok(Heredoc { marker, delimiter, strips_tabs, expands })
    }

    pub fn heredoc_body(&mut self, heredoc: Heredoc) -> Result<()> {
        let mut body = String::new();
        loop {
            require(!self.rest.is_empty(), "a here-document never ends")?;
            let whole = self.heredoc_line(heredoc.expands);
            let line = if heredoc.strips_tabs { whole.trim_start_matches('\t') } else { &whole };
            match line.strip_prefix(&heredoc.delimiter) {
                Some("") => break,
                // Within `$(`, bash also ends the text at `EOF)`.
                Some(rest) if self.depth > 0 => {
                    require(!rest.contains(')'), "a here-document's end is unclear")?;
                }
                _ => {}
            }
            body.extend([line, "\n"]);
        }
        if heredoc.expands {
            let text = Lifter::new(&body, self.pieces, self.depth).expanding_text(None)?;
            let index = u32::from(heredoc.marker) - FIRST_MARKER;
            self.pieces[index as usize].meaning = Meaning::Quoted(text);
        }
        Ok(())
    }

    /// If the text expands, a backslash joins two lines before they are compared with the delimiter.
    fn heredoc_line(&mut self, expands: bool) -> String {
        let mut line = String::new();
        loop {
            match if expands { self.next() } else { self.next_raw() } {
                None | Some('\n') => return line,
                Some('\\') if expands => line.extend(['\\'].into_iter().chain(self.next_raw())),
                Some(c) => line.push(c),
            }
        }
    }
}
