//! Cutting text into words, in any script.

use memchr::memmem;
use rust_stemmers::{Algorithm, Stemmer};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Anything longer is a hash or encoded data.
const LONGEST_WORD: usize = 48;

/// English words that say nothing of a topic.
const STOP_WORDS: &str = " a about after all also am an and any are as at be because been before \
    being both but by can could did do does each for from had has have he her here his how i if in \
    into is it its just me more most must my no not of on only or other our out please s should so \
    some such t than that the their them then there these they this those to too up us very was we \
    were what when where which while who why will with would you your ";

/// Runs of letters and digits, as they are written.
pub fn runs(text: &str) -> impl Iterator<Item = &str> {
    let is_gap = |c: char| !c.is_alphanumeric() && (c.is_ascii() || !is_combining_mark(c));
    text.split(is_gap).filter(|run| !run.is_empty()).map(|run| {
        // In C++, C# and F# the signs are the name.
        let rest = &text[run.as_ptr().addr() - text.as_ptr().addr()..];
        match rest.as_bytes() {
            [b'C' | b'c', b'+', b'+', ..] => "cpp",
            [b'C' | b'c', b'#', ..] => "csharp",
            [b'F' | b'f', b'#', ..] => "fsharp",
            _ => run,
        }
    })
}

/// What a run is indexed and searched by.
pub fn words(run: &str) -> Vec<String> {
    let letters: Vec<char> = run.nfkc().collect();
    let mut words = Vec::new();
    for piece in letters.chunk_by(|a, b| is_unspaced(*a) == is_unspaced(*b)) {
        if is_unspaced(piece[0]) {
            // With no dictionary to find the words, pairs of characters stand in for them.
            words.extend(piece.windows(2).map(String::from_iter));
            words.extend(
                piece.iter().filter(|c| piece.len() == 1 || is_han(**c)).map(char::to_string),
            );
        } else if piece.len() <= LONGEST_WORD {
            let humps = piece.chunk_by(|a, b| !(a.is_lowercase() && b.is_uppercase()));
            let parts = humps.filter(|hump| hump.len() < piece.len());
            words.extend([piece].into_iter().chain(parts).filter_map(stem));
        }
    }
    words
}

fn stem(letters: &[char]) -> Option<String> {
    let word = String::from_iter(letters).to_lowercase();
    if memmem::find(STOP_WORDS.as_bytes(), format!(" {word} ").as_bytes()).is_some() {
        return None;
    }
    let (algorithm, word) = match word.chars().next()? {
        'α'..='ω' | 'ά'..='ί' | 'ό'..='ώ' => (Algorithm::Greek, word),
        'а'..='ё' => (Algorithm::Russian, word.replace('ё', "е")),
        '\u{600}'..='\u{6ff}' => (Algorithm::Arabic, word),
        _ => (Algorithm::English, word.nfd().filter(|c| !is_accent(*c)).collect()),
    };
    Some(Stemmer::create(algorithm).stem(&word).into_owned())
}

fn is_accent(c: char) -> bool {
    matches!(c, '\u{300}'..='\u{36f}')
}

fn is_han(c: char) -> bool {
    matches!(c, '\u{3400}'..='\u{9fff}' | '\u{20000}'..='\u{323af}')
}

/// Thai, Lao, Burmese, Khmer, Japanese and Chinese put no space between words, and Korean none
/// before a particle.
fn is_unspaced(c: char) -> bool {
    is_han(c)
        || matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
        || matches!(c, '\u{3040}'..='\u{30ff}' | '\u{ac00}'..='\u{d7af}')
}
