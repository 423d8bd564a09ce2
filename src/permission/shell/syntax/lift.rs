//! One pass over a line that leaves its skeleton. What it does not know is an error.

use brush_parser::ast::Program;

use super::{FIRST_MARKER, Meaning, NESTING_LIMIT, Piece, Result, Unparsed, grammar, require};

pub const WORD_ENDS: [char; 10] = [' ', '\t', '\n', ';', '&', '|', '(', ')', '<', '>'];

pub struct Lifter<'a> {
    pub rest: &'a str,
    pub pieces: &'a mut Vec<Piece>,
    pub depth: usize,
    /// Inside `${name:-here}`, where bash reads quotes and `$` by rules that vary with its version.
    pub in_operand: bool,
}

impl<'a> Lifter<'a> {
    pub fn new(text: &'a str, pieces: &'a mut Vec<Piece>, depth: usize) -> Self {
        Self { rest: text, pieces, depth, in_operand: false }
    }

    /// Reads to the end of the text or, if `enclosed`, to the `)` that ends a substitution.
    pub fn commands(&mut self, enclosed: bool) -> Result<Program> {
        let (mut skeleton, mut heredocs, mut open) = (String::new(), Vec::new(), 0_usize);
        let mut may_be_regex = false;
        loop {
            let start = self.rest;
            let Some(c) = self.next() else {
                require(!enclosed, "a `(` is never closed")?;
                break;
            };
            // In `[[ x =~ (here) ]]`, `#` and `<<` are only text.
            let is_syntax = !(may_be_regex && open > 0);
            match c {
                ')' if enclosed && open == 0 => break,
                '#' if last_word(&skeleton).is_empty() => {
                    let is_spaced = !skeleton.ends_with(['(', ')', '|', '&', '<', '>']);
                    require(is_syntax && is_spaced, "a `#` may or may not start a comment")?;
                    self.rest = self.rest.trim_start_matches(|c| c != '\n');
                }
                '\n' => {
                    skeleton.push(c);
                    for heredoc in heredocs.drain(..) {
                        self.heredoc_body(heredoc)?;
                    }
                }
                '<' | '>' if self.peek() != Some('(') => {
                    check_descriptor(last_word(&skeleton))?;
                    skeleton.push(c);
                    if c == '<' && self.eat('<') {
                        require(is_syntax, "a `<<` may or may not start a here-document")?;
                        // A here-document becomes a here-string, whose text is filled in later.
                        skeleton.push_str("<<");
                        if !self.eat('<') {
                            let heredoc = self.heredoc_start()?;
                            skeleton.push(heredoc.marker);
                            heredocs.push(heredoc);
                        }
                    }
                }
                '(' if self.peek() != Some('(') => {
                    // The parser would take `( (` for arithmetic.
                    let follows_another = skeleton.trim_end_matches([' ', '\t']).ends_with('(');
                    skeleton.push_str(if follows_another { "\n(" } else { "(" });
                    open += 1;
                }
                ')' => {
                    skeleton.push(c);
                    open = open.saturating_sub(1);
                }
                '~' if last_word(&skeleton) == "=" && matches!(self.peek(), Some(' ' | '\t')) => {
                    skeleton.push(c);
                    may_be_regex = true;
                }
                _ => {
                    skeleton.push(self.unquoted(c, start)?);
                    let spans_lines = self.since(start).replace("\\\n", "").contains('\n');
                    require(heredocs.is_empty() || !spans_lines, "a here-document starts late")?;
                }
            }
        }
        require(heredocs.is_empty(), "a here-document has no text")?;
        grammar(&skeleton)
    }

    /// The character itself, or the marker of the piece that it opens.
    fn unquoted(&mut self, c: char, start: &str) -> Result<char> {
        let meaning = match c {
            '\\' => Meaning::Quoted(self.next_raw().unwrap_or(c).into()),
            '\'' => Meaning::Quoted(self.until('\'')?.into()),
            '"' => self.double_quoted()?,
            '$' => self.dollar(false)?,
            '`' => self.backquoted()?,
            '~' => Meaning::Tilde,
            '<' | '>' if self.eat('(') => Meaning::Pipe(self.substitution()?),
            '(' if self.eat('(') => Meaning::Calculation(self.arithmetic()?),
            _ => return Ok(c),
        };
        self.mark(start, meaning)
    }

    pub fn double_quoted(&mut self) -> Result<Meaning> {
        self.expanding_text(Some('"')).map(Meaning::Quoted)
    }

    /// The inside of double quotes or, with no `end`, of a here-document.
    pub fn expanding_text(&mut self, end: Option<char>) -> Result<String> {
        let mut text = String::new();
        loop {
            let start = self.rest;
            match self.next() {
                c if c == end => return Ok(text),
                None => return Err(Unparsed::Syntax("a quote is never closed")),
                Some('\\') => {
                    require(!self.in_operand, "an escape is quoted inside `${...}`")?;
                    let escapes = |c| matches!(c, '$' | '`' | '\\') || Some(c) == end;
                    let escaped = self.rest.starts_with(escapes).then(|| self.next_raw());
                    text.push(escaped.flatten().unwrap_or('\\'));
                }
                Some(c) => text.push(self.expansion(c, start)?),
            }
        }
    }

    /// As [`Self::unquoted`], where only `$` and backquotes are special.
    pub fn expansion(&mut self, c: char, start: &str) -> Result<char> {
        let meaning = match c {
            '$' => self.dollar(true)?,
            '`' => self.backquoted()?,
            _ => return Ok(c),
        };
        self.mark(start, meaning)
    }

    pub fn substitution(&mut self) -> Result<Program> {
        self.nested(false, |inner| inner.commands(true))
    }

    fn backquoted(&mut self) -> Result<Meaning> {
        let text = self.until('`')?;
        require(!text.contains('\\'), "there is an escape inside backquotes; write `$(...)`")?;
        let read = |outer: &mut Self| Lifter::new(text, outer.pieces, outer.depth).commands(false);
        self.nested(false, read).map(Meaning::Output)
    }

    pub fn nested<T>(
        &mut self,
        in_operand: bool,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.depth == NESTING_LIMIT {
            return Err(Unparsed::TooDeep);
        }
        let outer = (self.depth, self.in_operand);
        (self.depth, self.in_operand) = (self.depth + 1, in_operand);
        let result = read(self);
        (self.depth, self.in_operand) = outer;
        result
    }

    /// Stores the piece that was read since `start`.
    pub fn mark(&mut self, start: &str, meaning: Meaning) -> Result<char> {
        let marker = char::from_u32(FIRST_MARKER + self.pieces.len() as u32);
        self.pieces.push(Piece { source: self.since(start).to_owned(), meaning });
        marker.ok_or(Unparsed::TooLong)
    }

    fn since<'s>(&self, start: &'s str) -> &'s str {
        &start[..start.len() - self.rest.len()]
    }

    /// Bash drops a backslash and line end before it looks at anything, even within `$(`.
    pub fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches("\\\n");
        self.rest.chars().next()
    }

    pub fn next(&mut self) -> Option<char> {
        self.peek().and_then(|_| self.next_raw())
    }

    pub fn next_raw(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    pub fn next_if(&mut self, wanted: impl FnOnce(char) -> bool) -> Option<char> {
        self.peek().filter(|c| wanted(*c)).and_then(|_| self.next_raw())
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        self.next_if(|c| c == wanted).is_some()
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.next_if(&wanted)).collect()
    }

    pub fn until(&mut self, end: char) -> Result<&'a str> {
        let unclosed = Unparsed::Syntax("a quote is never closed");
        let (text, rest) = self.rest.split_once(end).ok_or(unclosed)?;
        self.rest = rest;
        Ok(text)
    }
}

fn last_word(skeleton: &str) -> &str {
    skeleton.rsplit(WORD_ENDS).next().unwrap_or_default()
}

/// `{name}>file` assigns to a variable, and a huge number makes the parser panic.
fn check_descriptor(word: &str) -> Result<()> {
    let is_variable = word.starts_with('{') && word.ends_with('}');
    let is_huge = word.len() > 4 && word.bytes().all(|byte| byte.is_ascii_digit());
    require(!is_variable && !is_huge, "a redirection has an unusual descriptor")
}
