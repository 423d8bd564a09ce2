//! What a server returns, as blocks that the model can take.

use base64::prelude::{BASE64_STANDARD, Engine};
use image::ImageFormat::{Gif, Jpeg, Png, WebP};
use serde_json::Value;

use crate::model::Block;

/// The API refuses a whole request over one image of more base64 than this.
const IMAGE_LIMIT: usize = 5 << 20;

/// All the text of `items` as one block, cut by `clip`, and then their images.
pub(super) fn blocks<'a>(
    items: impl IntoIterator<Item = &'a Value>,
    clip: impl FnOnce(&str) -> String,
) -> Vec<Block> {
    let (mut texts, mut blocks) = (Vec::new(), Vec::new());
    for item in items {
        let item = item.get("resource").unwrap_or(item);
        let field = |key| item.get(key).and_then(Value::as_str);
        match (field("text"), field("data").or(field("blob"))) {
            (Some(text), _) => texts.push(text.to_owned()),
            (None, Some(data)) => match decode(data) {
                Some(Decoded::Image(block)) => blocks.push(block),
                Some(Decoded::Text(text)) => texts.push(text),
                None => {
                    let kind = field("mimeType").unwrap_or("binary data");
                    texts.push(format!("[{} bytes of {kind} left out]", data.len() / 4 * 3));
                }
            },
            // A link, or a kind that is newer than this code: its fields say what it is.
            (None, None) => texts.push(item.to_string()),
        }
    }
    let text = texts.join("\n");
    if !text.trim().is_empty() {
        blocks.insert(0, Block::text(clip(&text)));
    }
    blocks
}

enum Decoded {
    Image(Block),
    Text(String),
}

/// Goes by the bytes, since servers mislabel them and the API checks.
fn decode(data: &str) -> Option<Decoded> {
    let bytes = BASE64_STANDARD.decode(data).ok()?;
    match image::guess_format(&bytes) {
        Ok(format @ (Gif | Jpeg | Png | WebP)) => (data.len() <= IMAGE_LIMIT)
            .then(|| Decoded::Image(Block::media(format.to_mime_type(), &bytes))),
        _ => String::from_utf8(bytes).ok().filter(|text| !text.contains('\0')).map(Decoded::Text),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn text_is_gathered_images_are_sniffed_and_the_rest_is_named() {
        let png = b"\x89PNG\r\n\x1a\n";
        let items = [
            json!({"type": "image", "mimeType": "image/jpeg", "data": BASE64_STANDARD.encode(png)}),
            json!({"type": "text", "text": "one"}),
            json!({"type": "resource", "resource": {"uri": "a:b", "blob": "dHdv"}}),
            json!({"type": "audio", "mimeType": "audio/wav", "data": "AAAA"}),
            json!({"type": "resource_link", "uri": "a:c"}),
        ];
        let text = "one\ntwo\n[3 bytes of audio/wav left out]\n\
                    {\"type\":\"resource_link\",\"uri\":\"a:c\"}";
        let expected = [Block::text(text), Block::media("image/png", png)];
        assert_eq!(blocks(&items, str::to_owned), expected);
    }
}
