//! Whose a `$N` is: the command's argument, or part of a price, an awk program, a sample script.
//!
//! A wrong "argument" garbles the prompt, while a wrong "stays" only moves the argument to the
//! `ARGUMENTS:` line. So whatever looks like something else stays.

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
/// Stretches of code that have numbered parameters of their own.
static OTHER_LANGUAGE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?xm) \b([gmn]?awk|perl|(ba|z)?sh) (\ +-\S+(\ +(\w+=("[^"\n]*"|\S*)|'.{1,2}'))?)* \ +'[^']*'
        | \{\ ?printf?\ [^}\n]*
        | \b(VALUES|WHERE|SET|LIMIT|OFFSET|AND)\b\ *(\(|\$|[\w.]+\ *([<>=!]+|I?LIKE|IN)) .*
        | (\breplace(All|_all|ment)?[(:]|\b(g?sub|ReplaceAll\w*)\(|\brewrite\ \^) .*
        | \([^()\s]*([\]wd.][+*])[^()\s]*\) .*
        | \b\w+\ ?\(\)\ ?\{ (.*;\ *\} | (?s:.*?)^\s*\}\s*$)
        | ^\s*\#!/ (?s:.*)"#,
    )
});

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
    let foreign = OTHER_LANGUAGE.find_iter(&bytes[region.inside.clone()]);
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
    let declared = signature.declared();
    let announced = declared > 0 || signature.base.is_some() || indexed;
    let has_prices = all.iter().any(|n| n.meaning == Meaning::Amount && n.range.len() > 2);
    let mut shown = Vec::new();
    for found in candidates(all).filter(|found| found.place != Place::Fence) {
        let follows = found.number <= 3 || shown.contains(&(found.number - 1));
        let expected = announced && (follows || found.number <= declared);
        let before = &source.as_bytes()[found.range.start.saturating_sub(SIGHT)..found.range.start];
        let reads_as_price = AMOUNT_BEFORE.is_match(before);
        match found.place {
            Place::Prose if reads_as_price || !expected && !follows => {
                found.meaning = Meaning::Amount;
                found.doubtful = expected;
            }
            Place::Prose
                if has_prices && (found.number == 0 || !expected && signature.is_skill) =>
            {
                found.meaning = Meaning::Amount;
                found.doubtful = expected;
            }
            // A skill that announces no argument is more likely teaching the shell.
            Place::Span if !announced && signature.is_skill && shown.is_empty() => {
                found.meaning = Meaning::Unannounced;
                found.doubtful = true;
            }
            _ if shown.contains(&found.number) => {}
            _ => shown.push(found.number),
        }
    }
    let base = signature.base.unwrap_or(usize::from(!indexed && !shown.contains(&0)));
    for found in candidates(all).filter(|found| found.place == Place::Fence) {
        if !shown.contains(&found.number) {
            found.doubtful = announced && signature.base.is_none();
            if !(base..base.saturating_add(declared)).contains(&found.number) {
                found.meaning = Meaning::Unannounced;
            }
        }
    }
    for found in candidates(all).filter(|found| found.number < base) {
        found.meaning = Meaning::Unannounced;
    }
    base
}

fn candidates(all: &mut [Numbered]) -> impl Iterator<Item = &mut Numbered> {
    all.iter_mut().filter(|found| found.meaning == Meaning::Argument)
}
