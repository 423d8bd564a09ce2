//! The keys that matter outside the line editor: in a question, and while a turn runs.

use std::time::Duration;

use super::device::Device;

/// The keyboard is polled, as macOS cannot wait on `/dev/tty` and a blocked read cannot be withdrawn.
pub const POLL: Duration = Duration::from_millis(15);

const ESCAPE: u8 = 0x1b;
const PASTE_START: &[u8] = b"\x1b[200~";
const PASTE_END: &[u8] = b"\x1b[201~";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    Char(char),
    Paste(String),
    Enter,
    Backspace,
    /// Ctrl-U.
    Clear,
    Up,
    Down,
    Escape,
    /// Ctrl-D, or a terminal that has gone away.
    End,
    Other,
}

#[derive(Default)]
pub struct Keyboard {
    /// The start of a key whose other bytes are still on their way.
    partial: Vec<u8>,
}

impl Keyboard {
    /// The keys pressed since the last call.
    pub fn pressed(&mut self, device: &Device) -> Vec<Key> {
        let mut bytes = Vec::new();
        if device.read(&mut bytes) { self.decode(&bytes) } else { vec![Key::End] }
    }

    fn decode(&mut self, bytes: &[u8]) -> Vec<Key> {
        // Escape is a key of its own only if nothing follows it for a moment.
        if bytes.is_empty() && self.partial == [ESCAPE] {
            self.partial.clear();
            return vec![Key::Escape];
        }
        self.partial.extend(bytes);
        let (mut keys, mut used) = (Vec::new(), 0);
        while let Some((key, length)) = first_key(&self.partial[used..]) {
            keys.push(key);
            used += length;
        }
        self.partial.drain(..used);
        keys
    }
}

/// The key that `bytes` begin with and its length, if it is whole.
fn first_key(bytes: &[u8]) -> Option<(Key, usize)> {
    if let Some(rest) = bytes.strip_prefix(PASTE_START) {
        let end = memchr::memmem::find(rest, PASTE_END)?;
        let text = String::from_utf8_lossy(&rest[..end]).into_owned();
        return Some((Key::Paste(text), PASTE_START.len() + end + PASTE_END.len()));
    }
    Some(match bytes {
        [] | [ESCAPE] => return None,
        [ESCAPE, b'[' | b'O', rest @ ..] => {
            let last = rest.iter().position(|byte| !(0x20..0x40).contains(byte))?;
            let key = match rest[last] {
                b'A' => Key::Up,
                b'B' => Key::Down,
                _ => Key::Other,
            };
            (key, last + 3)
        }
        [ESCAPE, ESCAPE, ..] => (Key::Escape, 1),
        [ESCAPE, ..] => (Key::Other, 2),
        [b'\r' | b'\n', ..] => (Key::Enter, 1),
        [0x7f | 0x08, ..] => (Key::Backspace, 1),
        [0x15, ..] => (Key::Clear, 1),
        [0x10, ..] => (Key::Up, 1),
        [0x0e | b'\t', ..] => (Key::Down, 1),
        [0x04, ..] => (Key::End, 1),
        [lead, ..] => {
            let length = if (0xc2..0xf5).contains(lead) { lead.leading_ones() as usize } else { 1 };
            match str::from_utf8(bytes.get(..length)?).ok().and_then(|text| text.chars().next()) {
                Some(character) if !character.is_control() => (Key::Char(character), length),
                _ => (Key::Other, 1),
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_the_same_however_their_bytes_are_split() {
        let bytes = "y\x1b[A日\x1b[200~1\n\x1b[201~\x1b[1;5C\x1bOB\x7f\r".as_bytes();
        let (wide, paste) = (Key::Char('日'), Key::Paste("1\n".into()));
        let expected = [
            Key::Char('y'),
            Key::Up,
            wide,
            paste,
            Key::Other,
            Key::Down,
            Key::Backspace,
            Key::Enter,
        ];
        for step in 1..=bytes.len() {
            let mut keyboard = Keyboard::default();
            let keys: Vec<_> = bytes.chunks(step).flat_map(|part| keyboard.decode(part)).collect();
            assert_eq!(keys, expected, "{step} at a time");
        }
    }

    #[test]
    fn escape_counts_once_nothing_has_followed_it() {
        let mut keyboard = Keyboard::default();
        assert_eq!(keyboard.decode(b"\x1b"), []);
        assert_eq!(keyboard.decode(b""), [Key::Escape]);
    }
}
