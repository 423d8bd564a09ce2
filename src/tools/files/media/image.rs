//! An image that the API will take, out of any that can be decoded.

use std::io::Cursor;

use anyhow::{Context, Result, ensure};
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, ImageResult};

use crate::model::Block;

/// Larger sides are refused once a request holds more than twenty images.
const MAX_SIDE: u32 = 2_000;
/// This makes 5 MB of base64, the lowest limit among the API's hosts.
const MAX_BYTES: usize = 3_750_000;
const MAX_DECODED_BYTES: u64 = 256 << 20;

pub fn blocks(bytes: &[u8], format: ImageFormat) -> Result<Vec<Block>> {
    const DAMAGED: &str = "it is a damaged image";
    let mut decoder =
        ImageReader::with_format(Cursor::new(bytes), format).into_decoder().context(DAMAGED)?;
    let (width, height) = decoder.dimensions();
    let decodable = width.min(height) > 0 && decoder.total_bytes() <= MAX_DECODED_BYTES;
    ensure!(decodable, "an image of {width} by {height} pixels cannot be shown; scale it first");
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder).context(DAMAGED)?;

    let small_enough = width.max(height) <= MAX_SIDE;
    if small_enough && bytes.len() <= MAX_BYTES && is_complete(bytes, format) {
        return Ok(vec![Block::media(format.to_mime_type(), bytes)]);
    }
    let mut note = None;
    if !small_enough {
        image = image.thumbnail(MAX_SIDE, MAX_SIDE);
        note = Some(Block::text(format!("[Scaled down from {width} by {height} pixels]")));
    }
    image.apply_orientation(orientation);
    Ok([encode_within_limit(image, format)?].into_iter().chain(note).collect())
}

/// Our decoders forgive a missing end, and the API's may not.
fn is_complete(bytes: &[u8], format: ImageFormat) -> bool {
    match format {
        ImageFormat::Png => bytes.ends_with(b"IEND\xae\x42\x60\x82"),
        ImageFormat::Jpeg => bytes.ends_with(b"\xff\xd9"),
        ImageFormat::Gif => bytes.ends_with(b";"),
        _ => true,
    }
}

/// PNG keeps the text in a screenshot sharp; photographs, and what is too large as PNG, go as JPEG.
fn encode_within_limit(mut image: DynamicImage, source: ImageFormat) -> ImageResult<Block> {
    let mut format = if source == ImageFormat::Jpeg { source } else { ImageFormat::Png };
    loop {
        let mut bytes = Vec::new();
        image.write_to(Cursor::new(&mut bytes), format)?;
        if bytes.len() <= MAX_BYTES {
            return Ok(Block::media(format.to_mime_type(), &bytes));
        }
        if format == ImageFormat::Jpeg {
            image = image.thumbnail(image.width() / 2, image.height() / 2);
        }
        (image, format) = (image.into_rgb8().into(), ImageFormat::Jpeg);
    }
}

#[cfg(test)]
mod tests {
    use super::super::quota::decoded;
    use super::*;

    fn picture(width: u32, height: u32, format: ImageFormat) -> Vec<u8> {
        let pixels = image::RgbImage::from_fn(width, height, |x, y| {
            [x as u8, y as u8, (x * y) as u8].into()
        });
        let mut bytes = Vec::new();
        pixels.write_to(&mut Cursor::new(&mut bytes), format).unwrap();
        bytes
    }

    #[test]
    fn an_image_within_the_limits_is_sent_as_it_is() {
        for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Gif, ImageFormat::WebP] {
            let bytes = picture(8, 8, format);
            assert_eq!(
                blocks(&bytes, format).unwrap(),
                [Block::media(format.to_mime_type(), &bytes)]
            );
        }
    }

    #[test]
    fn a_wide_image_is_scaled_and_says_so() {
        let sent = blocks(&picture(9_000, 2, ImageFormat::Png), ImageFormat::Png).unwrap();
        let image = image::load_from_memory(&decoded(&sent[0].0).unwrap()).unwrap();
        assert_eq!((image.width(), image.height()), (2_000, 1));
        assert_eq!(sent[1].as_text(), Some("[Scaled down from 9000 by 2 pixels]"));
    }

    #[test]
    fn an_image_that_was_cut_short_is_refused_or_made_whole() {
        for format in [ImageFormat::Png, ImageFormat::Jpeg] {
            let whole = picture(24, 24, format);
            for length in [12, whole.len() / 2, whole.len() - 20, whole.len() - 1] {
                let sent =
                    blocks(&whole[..length], format).ok().and_then(|sent| decoded(&sent[0].0));
                assert!(sent.is_none_or(|sent| is_complete(&sent, format)), "{format:?} {length}");
            }
        }
    }
}
