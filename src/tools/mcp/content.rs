//! What a server returns, as blocks that the model can take.

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::model::Block;
use crate::tools::files::media;

/// All the text of `items` as one block, cut by `clip`, and then their images and documents.
pub(super) fn blocks<'a>(
    items: impl IntoIterator<Item = &'a Value>,
    clip: impl FnOnce(&str) -> String,
) -> Vec<Block> {
    let (texts, mut blocks): (Vec<_>, Vec<_>) =
        items.into_iter().flat_map(convert).partition(|block| block.kind() == "text");
    let text = texts.iter().filter_map(Block::as_text).collect::<Vec<_>>().join("\n");
    if !text.trim().is_empty() {
        blocks.insert(0, Block::text(clip(&text)));
    }
    blocks
}

fn convert(item: &Value) -> Vec<Block> {
    let item = item.get("resource").unwrap_or(item);
    let field = |key| item.get(key).and_then(Value::as_str);
    match (field("text"), field("data").or(field("blob"))) {
        (Some(text), _) => vec![Block::text(text)],
        (None, Some(data)) => decode(data).unwrap_or_else(|error| {
            let kind = field("mimeType").unwrap_or("binary data");
            vec![Block::text(format!("[{kind} left out: {error:#}]"))]
        }),
        // A link, or a kind that is newer than this code: its fields say what it is.
        (None, None) => vec![Block::text(item.to_string())],
    }
}

/// Goes by the bytes, since servers mislabel them and the API checks.
fn decode(data: &str) -> Result<Vec<Block>> {
    let bytes = BASE64_STANDARD.decode(data).context("it is not base64")?;
    if let Some(kind) = media::Kind::of(&bytes) {
        return kind.blocks(&bytes, None);
    }
    let text = String::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    Ok(vec![Block::text(text.context("it is not text, an image or a PDF")?)])
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn text_is_gathered_images_are_sniffed_and_the_rest_is_named() {
        let mut png = std::io::Cursor::new(Vec::new());
        image::RgbImage::new(1, 1).write_to(&mut png, image::ImageFormat::Png).unwrap();
        let png = png.get_ref();
        let items = [
            json!({"type": "image", "mimeType": "image/jpeg", "data": BASE64_STANDARD.encode(png)}),
            json!({"type": "text", "text": "one"}),
            json!({"type": "resource", "resource": {"uri": "a:b", "blob": "dHdv"}}),
            json!({"type": "audio", "mimeType": "audio/wav", "data": "AAAA"}),
            json!({"type": "resource_link", "uri": "a:c"}),
        ];
        let text = "one\ntwo\n[audio/wav left out: it is not text, an image or a PDF]\n\
                    {\"type\":\"resource_link\",\"uri\":\"a:c\"}";
        let expected = [Block::text(text), Block::media("image/png", png)];
        assert_eq!(blocks(&items, str::to_owned), expected);
    }
}
