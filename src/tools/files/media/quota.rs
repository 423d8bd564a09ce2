//! The API's limits on all the images and PDFs of one request together.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::pdf;
use crate::model::{Block, Message};

/// Counts images and PDF pages alike. It is the limit of the models with the smallest window.
const MAX_PICTURES: usize = 100;
/// Of base64, leaving room for text in the 32 MB that some hosts take.
const MAX_BYTES: usize = 24 << 20;

const NO_ROOM: &str = "[Left out: this conversation holds as many images and PDF pages as a request \
    may. Extract the text with a command, or hand the file to a subagent.]";

/// Puts a note in the place of each image or PDF in `blocks` that `history` has no room for.
pub fn fit(history: &[Message], blocks: &mut [Block]) {
    if !blocks.iter().any(|block| is_media(&block.0)) {
        return;
    }
    let mut load = Load::default();
    for block in history.iter().flat_map(|message| message.content()) {
        let inner = block.0["content"].as_array().into_iter().flatten();
        load = inner.chain([&block.0]).filter(|block| is_media(block)).fold(load, Load::with);
    }
    for block in blocks.iter_mut().filter(|block| is_media(&block.0)) {
        match load.with(&block.0) {
            more if more.pictures <= MAX_PICTURES && more.bytes <= MAX_BYTES => load = more,
            _ => *block = Block::text(NO_ROOM),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Load {
    pictures: usize,
    bytes: usize,
}

impl Load {
    fn with(self, media: &Value) -> Self {
        let pages = || decoded(media).map_or(0, |bytes| pdf::count_pages(&bytes));
        Self {
            pictures: self.pictures + if media["type"] == "image" { 1 } else { pages() },
            bytes: self.bytes + media["source"]["data"].as_str().map_or(0, str::len),
        }
    }
}

fn is_media(block: &Value) -> bool {
    block["type"] == "image" || block["type"] == "document"
}

pub fn decoded(media: &Value) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(media["source"]["data"].as_str()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_would_pass_the_limit_of_a_request_becomes_a_note() {
        let (image, pdf) = (
            Block::media("image/png", b"x"),
            Block::media("application/pdf", &pdf::tests::sample(20)),
        );
        let result = Block::tool_result("id", vec![image.clone(); 79], false);
        let history = [Message::user(vec![result, pdf.clone()])];
        let mut blocks = [pdf, image.clone(), Block::text("kept"), image];

        fit(&history, &mut blocks);

        assert_eq!(
            blocks.each_ref().map(Block::as_text),
            [Some(NO_ROOM), None, Some("kept"), Some(NO_ROOM)]
        );
    }
}
