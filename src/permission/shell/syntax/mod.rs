//! From the text of a line to its grammar.
//!
//! Quotes, expansions, comments and here-documents are lifted out first, each leaving one marker
//! character behind, and brush-parser reads the skeleton of plain words and operators that remains.
//! Given the whole text it loses commands (the substitution in `cat <<E $(touch x)`), and its time
//! doubles with each level of nested substitution.

mod dollar;
mod heredoc;
mod lift;

use brush_parser::ast::Program;
use brush_parser::{ParserOptions, Token};

pub const NESTING_LIMIT: usize = 64;
/// Loops are walked several times, so the work is bounded apart from the line's length.
pub const EFFORT_LIMIT: usize = 4_000;
/// Linux refuses a longer argument, so bash could not be given the line.
const LENGTH_LIMIT: usize = 128 << 10;
/// The parser's time doubles with each nested `case`, and with each `[` in a word.
const BACKTRACKING_LIMIT: usize = 8;
/// Markers are the characters of Unicode's last private plane.
const FIRST_MARKER: u32 = 0x10_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unparsed {
    #[error("it is longer than the limit of 128 KB")]
    TooLong,
    #[error("it is past the limit of {NESTING_LIMIT} nested or compound commands")]
    TooDeep,
    #[error("it is past the limit of {EFFORT_LIMIT} steps to follow")]
    TooInvolved,
    #[error("it cannot be parsed: {0}")]
    Syntax(&'static str),
}

type Result<T> = std::result::Result<T, Unparsed>;

pub struct Script {
    pub program: Program,
    pieces: Vec<Piece>,
}

/// What one marker stands for.
struct Piece {
    source: String,
    meaning: Meaning,
}

/// Every `String` here but a name is a skeleton, and may hold markers of its own.
pub enum Meaning {
    /// Text that is neither split nor matched against file names.
    Quoted(String),
    Tilde,
    Variable(String),
    /// A number that the shell supplies, such as `$?`.
    Number,
    /// A value that is not worked out, such as `${name%operand}`.
    Derived {
        operand: String,
        assigns: Option<String>,
        is_list: bool,
    },
    /// `$(program)`
    Output(Program),
    /// `<(program)` or `>(program)`
    Pipe(Program),
    /// `$((expression))`
    Arithmetic(String),
    /// `((expression))`
    Calculation(String),
}

impl Default for Script {
    fn default() -> Self {
        Self { program: Program { complete_commands: Vec::new() }, pieces: Vec::new() }
    }
}

impl Script {
    pub fn parse(line: &str) -> Result<Self> {
        if line.len() > LENGTH_LIMIT {
            return Err(Unparsed::TooLong);
        }
        // Bash uses 0x01 and 0x7f as marks of its own.
        let is_reserved = |c| matches!(c, '\0' | '\x01' | '\x7f') || is_marker(c);
        require(!line.contains(is_reserved), "it holds a reserved character")?;
        let mut pieces = Vec::new();
        let program = lift::Lifter::new(line, &mut pieces, 0).commands(false)?;
        Ok(Self { program, pieces })
    }

    pub fn meaning(&self, marker: char) -> Option<&Meaning> {
        Some(&self.piece(marker)?.meaning)
    }

    /// A skeleton as its author wrote it.
    pub fn source(&self, skeleton: &str) -> String {
        let mut source = String::new();
        for c in skeleton.chars() {
            match self.piece(c) {
                Some(piece) => source.push_str(&piece.source),
                None => source.push(c),
            }
        }
        source
    }

    fn piece(&self, marker: char) -> Option<&Piece> {
        self.pieces.get(u32::from(marker).checked_sub(FIRST_MARKER)? as usize)
    }
}

pub fn is_marker(c: char) -> bool {
    u32::from(c) >= FIRST_MARKER
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_name_character)
}

pub fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn require(condition: bool, otherwise: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Unparsed::Syntax(otherwise)) }
}

fn grammar(skeleton: &str) -> Result<Program> {
    const INVALID: Unparsed = Unparsed::Syntax("its grammar is not understood");
    let options = ParserOptions { enable_extended_globbing: false, ..ParserOptions::default() };
    let tokens = brush_parser::uncached_tokenize_str(skeleton, &options.tokenizer_options());
    let tokens = tokens.map_err(|_| INVALID)?;
    check_effort(&tokens)?;
    brush_parser::parse_tokens(&tokens, &options).map_err(|_| INVALID)
}

/// Counts openings and not depth, since only the parser can tell which words close something.
fn check_effort(tokens: &[Token]) -> Result<()> {
    let texts = || tokens.iter().map(Token::to_str);
    let count = |words: &[&str]| texts().filter(|text| words.contains(text)).count();
    if count(&["(", "{", "!", "if", "for", "while", "until", "case", "coproc"]) > NESTING_LIMIT {
        return Err(Unparsed::TooDeep);
    }
    let brackets = texts().map(|text| text.matches('[').count()).max().unwrap_or(0);
    require(count(&["case"]).max(brackets) <= BACKTRACKING_LIMIT, "it has too many `case` or `[`")
}
