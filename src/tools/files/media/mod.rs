//! Images and PDFs. A conversation only grows, so one that the API refuses would end it for good:
//! each is decoded first, and cut down to the API's limits.

mod image;
mod pdf;
mod quota;

use ::image::ImageFormat;
use anyhow::Result;

use crate::model::Block;

pub use quota::fit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Image(ImageFormat),
    Pdf,
}

impl Kind {
    /// Goes by content, since the API refuses a JPEG that is sent as a PNG.
    pub fn of(start: &[u8]) -> Option<Self> {
        use ImageFormat::{Gif, Jpeg, Png, WebP};
        match ::image::guess_format(start) {
            Ok(format @ (Png | Jpeg | Gif | WebP)) => Some(Self::Image(format)),
            _ => start.trim_ascii_start().starts_with(b"%PDF-").then_some(Self::Pdf),
        }
    }

    /// The content, and a note if it is not all there. This is slow work.
    pub fn blocks(self, bytes: &[u8], pages: Option<&str>) -> Result<Vec<Block>> {
        match self {
            Self::Image(format) => image::blocks(bytes, format),
            Self::Pdf => pdf::blocks(bytes, pages),
        }
    }
}
