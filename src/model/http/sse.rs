//! Server-sent events, from bytes that may be split anywhere.

use crate::model::ModelError;

pub const EVENT_LIMIT: usize = 32 << 20;

/// Gives each event's data. Event names are skipped, as every API here repeats them in the data.
#[derive(Default)]
pub struct Decoder {
    line: Vec<u8>,
    /// The event's data lines so far, each with a line feed after it.
    data: Vec<u8>,
    after_carriage_return: bool,
}

impl Decoder {
    /// The next event, taken from the front of `bytes`; `None` once they are used up.
    pub fn next(&mut self, bytes: &mut &[u8]) -> Result<Option<String>, ModelError> {
        while let Some(first) = bytes.first() {
            if std::mem::take(&mut self.after_carriage_return) && *first == b'\n' {
                *bytes = &bytes[1..];
            }
            let end = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
            if self.data.len() + self.line.len() + end > EVENT_LIMIT {
                let limit = EVENT_LIMIT >> 20;
                return Err(ModelError::Setup(format!("the server sent an event over {limit} MB")));
            }
            self.line.extend_from_slice(&bytes[..end]);
            let ending = bytes.get(end).copied();
            *bytes = bytes.get(end + 1..).unwrap_or_default();
            self.after_carriage_return = ending == Some(b'\r');
            if let Some(event) = ending.and_then(|_| self.end_line()) {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// The last event, for servers that close the stream without the blank line after it.
    pub fn finish(mut self) -> Option<String> {
        self.end_line().or_else(|| self.end_line())
    }

    fn end_line(&mut self) -> Option<String> {
        let line = self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line);
        let mut event = None;
        if let Some(value) = line.strip_prefix(b"data:") {
            self.data.extend_from_slice(value.strip_prefix(b" ").unwrap_or(value));
            self.data.push(b'\n');
        } else if line.is_empty() && self.data.pop().is_some() {
            event = Some(String::from_utf8_lossy(&self.data).into_owned());
            self.data.clear();
        }
        self.line.clear();
        event
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn decode(stream: &[u8], chunk_size: usize) -> Vec<String> {
        let (mut decoder, mut events) = (Decoder::default(), Vec::new());
        for mut chunk in stream.chunks(chunk_size) {
            events.extend(std::iter::from_fn(|| decoder.next(&mut chunk).unwrap()));
        }
        events.into_iter().chain(decoder.finish()).collect()
    }

    #[test]
    fn only_data_lines_make_an_event() {
        let stream = "\u{feff}data:a\n\n: hi\nevent: ping\nid: 1\n\ndata:  b\ndata: c\n\ndata: d";
        assert_eq!(decode(stream.as_bytes(), 1), ["a", " b\nc", "d"]);
    }

    #[test]
    fn an_endless_event_is_refused() {
        let (mut decoder, megabyte) = (Decoder::default(), vec![b'x'; 1 << 20]);
        let error = (0..40).find_map(|_| decoder.next(&mut &megabyte[..]).err()).unwrap();
        assert_eq!(error.to_string(), "the server sent an event over 32 MB");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn events_survive_any_line_end_and_any_split(
            events in prop::collection::vec("[a-c :é🦀\n]{0,12}", 0..6),
            end in prop::sample::select(&["\n", "\r\n", "\r"][..]),
            chunk_size in 1..40usize,
        ) {
            let frame = |data: &String| format!("event: e\ndata: {}\n\n", data.replace('\n', "\ndata: "));
            let stream = events.iter().map(frame).collect::<String>().replace('\n', end);
            prop_assert_eq!(decode(stream.as_bytes(), chunk_size), events);
        }

        #[test]
        fn any_bytes_decode_alike_however_they_are_split(
            pieces in prop::collection::vec(prop::sample::select(vec![&b"data:"[..], b"\r", b"\n", b" ", b"\xff", b"x"]), 0..40),
            chunk_size in 1..9usize,
        ) {
            let stream = pieces.concat();
            prop_assert_eq!(decode(&stream, chunk_size), decode(&stream, usize::MAX));
        }
    }
}
