//! Whose a `$N` is: the command's argument, or part of a price, an awk program, a sample script.
//!
//! A wrong "argument" garbles the prompt, while a wrong "stays" only moves the argument to the
//! `ARGUMENTS:` line. So whatever looks like something else stays.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::{Regex, RegexBuilder};

use super::markdown::{Place, Region};
use super::signature::Signature;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Argument,
    Amount,
    /// An awk field, SQL parameter, regex group, or a parameter of a script or function.
    OtherLanguage,
    /// Nothing in the file shows that it takes this argument.
    Unannounced,
}

/// One `$N` and what was made of it.
#[derive(Clone, Debug)]
pub struct Numbered {
    pub number: usize,
    pub range: Range<usize>,
    pub place: Place,
    pub meaning: Meaning,
    /// Whether the other reading is likely enough to tell the author.
    pub doubtful: bool,
}

/// How far to either side of a `$N` its line is looked at.
const SIGHT: usize = 200;

static AMOUNT_AFTER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?x) ^( [.,]\d | [A-Za-z]{1,2}\b | \+ | \^ | \$(\W|$) | \s\\[a-z] | \s?(-|–)\s?\d
        | \s?(/|per\s|an?\s) (mo|month|yr|year|week|day|hr?|hour|min|user|seat|[GT]B|\d*[MK])\b
        | \s(million|billion|trillion|USD|dollars?)\b )",
    )
});
static AMOUNT_BEFORE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?i)(\b(costs?|pays?|paid|spends?|spent|charges?|worth|price|fee):?\s|~|\bUS)$")
});
/// A quoted program or a shell function, which has numbered parameters of its own.
const SCRIPTS: &str = r#"(?xm)
    \b([gmn]?awk|perl|(ba|z)?sh) (\ +-\S+(\ +(\w+=("[^"\n]*"|\S*)|'.{1,2}'))?)* \ +'[^']*'
    | \b\w+\ ?\(\)\ ?\{ (.*;\ *\} | (?s:.*?)^\s*\}\s*$)"#;
/// Bits of awk, SQL, replacements after a regex group, and whole scripts. In a shell block the
/// shell would empty a `$N` among these, so there it can only be an argument.
const SAMPLES: &str = r"
    \{\ ?printf?\ [^}\n]*
    | \b( VALUES\ *\( | (LIMIT|OFFSET)\ \$ | (WHERE|SET|AND)\ [\w.]+\ *([<>=!]|I?LIKE|IN\b) ) .*
    | \b( replace(All|_all)?\( | replacement: | g?sub\( | ReplaceAll\w*\( | rewrite\ \^ ) .*
    | \( [^()\s]* (\]|\\[wdS]|\.) [+*] [^()\s]* \) .*
    | ^\s*\#!/ (?s:.*)";
static FOREIGN_IN_SHELL: LazyLock<Regex> = LazyLock::new(|| pattern(SCRIPTS));
static FOREIGN: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("{SCRIPTS} | {SAMPLES}")));

/// ASCII classes compile several times faster, and this runs before the first request.
fn pattern(text: &str) -> Regex {
    RegexBuilder::new(text).unicode(false).build().expect("the pattern is valid")
}

/// Judges the `$N` of one region by the text around each.
pub fn read(source: &str, region: &Region, found: Vec<(usize, Range<usize>)>) -> Vec<Numbered> {
    if found.is_empty() {
        return Vec::new();
    }
    let (bytes, start) = (source.as_bytes(), region.inside.start);
    let foreign = if region.place == Place::Shell { &FOREIGN_IN_SHELL } else { &FOREIGN };
    let foreign = foreign.find_iter(&bytes[region.inside.clone()]);
    let mut foreign = foreign.map(|found| start + found.start()..start + found.end()).peekable();
    let judge = |(number, range): (usize, Range<usize>)| {
        while foreign.next_if(|stretch| stretch.end <= range.start).is_some() {}
        let after = &bytes[range.end..region.inside.end.min(range.end + SIGHT)];
        let is_bare = bytes[range.start + 1] != b'{' && region.place != Place::Shell;
        let meaning = if foreign.peek().is_some_and(|stretch| stretch.contains(&range.start)) {
            Meaning::OtherLanguage
        } else if is_bare && (range.len() > 2 || AMOUNT_AFTER.is_match(after)) {
            Meaning::Amount
        } else {
            Meaning::Argument
        };
        Numbered { number, range, place: region.place, meaning, doubtful: false }
    };
    found.into_iter().map(judge).collect()
}

/// Judges what is left by the rest of the file, and returns the number of the first argument.
pub fn settle(all: &mut [Numbered], source: &str, signature: &Signature, indexed: bool) -> usize {
    let mut file = Evidence {
        declared: signature.declared(),
        announced: signature.declared() > 0 || signature.base.is_some() || indexed,
        is_skill: signature.is_skill,
        has_prices: all.iter().any(|found| found.meaning == Meaning::Amount),
        shown: BTreeSet::new(),
    };
    for found in candidates(all).filter(|found| found.place != Place::Fence) {
        let before = &source.as_bytes()[found.range.start.saturating_sub(SIGHT)..found.range.start];
        (found.meaning, found.doubtful) = file.outside_fences(found, before);
        file.shown.extend((found.meaning == Meaning::Argument).then_some(found.number));
    }
    let base = signature.base.unwrap_or(usize::from(!indexed && !file.shown.contains(&0)));
    let hinted = base..base.saturating_add(file.declared);
    for found in candidates(all) {
        if found.number < base {
            found.meaning = Meaning::Unannounced;
        } else if !file.shown.contains(&found.number) {
            found.doubtful = file.announced;
            if !hinted.contains(&found.number) {
                found.meaning = Meaning::Unannounced;
            }
        }
    }
    base
}

/// What a whole file shows about the arguments that it takes.
struct Evidence {
    declared: usize,
    /// Whether anything but a `$N` says that it takes some.
    announced: bool,
    is_skill: bool,
    has_prices: bool,
    /// The numbers that are arguments outside of fences.
    shown: BTreeSet<usize>,
}

impl Evidence {
    /// The meaning, and whether it is doubtful.
    fn outside_fences(&self, found: &Numbered, before: &[u8]) -> (Meaning, bool) {
        let number = found.number;
        let in_sequence = number <= self.declared.max(3) || self.shown.contains(&(number - 1));
        let is_bare = found.range.len() == 2;
        let unasked = !self.announced && self.shown.is_empty();
        let is_amount = || {
            !in_sequence
                || AMOUNT_BEFORE.is_match(before)
                || unasked && self.has_prices && (self.is_skill || number == 0)
                || unasked && number == 0 && before.ends_with(b"| ")
        };
        match found.place {
            Place::Prose if is_bare && is_amount() => {
                (Meaning::Amount, self.announced && in_sequence)
            }
            // A skill that announces no argument is more likely teaching the shell.
            Place::Span if unasked && self.is_skill => (Meaning::Unannounced, true),
            _ => (Meaning::Argument, false),
        }
    }
}

fn candidates(all: &mut [Numbered]) -> impl Iterator<Item = &mut Numbered> {
    all.iter_mut().filter(|found| found.meaning == Meaning::Argument)
}
