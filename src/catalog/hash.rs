//! A quick hash that is the same in every build, as the standard library's need not be.
//! It guards against accidents, not against an adversary.

pub fn of(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    let last = rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let words = words.iter().map(|word| u64::from_le_bytes(*word)).chain([last]);
    mix(words.fold(mix(bytes.len() as u64), |state, word| mix(state ^ word)))
}

/// Multiplies by the golden ratio in 128 bits, and folds the high half onto the low.
fn mix(word: u64) -> u64 {
    let product = u128::from(word) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}
