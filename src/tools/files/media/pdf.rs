//! A PDF that the API will take: sound, not encrypted, and a few pages at a time.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use lopdf::{Document, LoadOptions};

use crate::model::Block;

/// A page costs up to 3,000 tokens, as it is read both as text and as a picture.
const MAX_PAGES: u32 = 20;
const MAX_BYTES: usize = 12 << 20;

pub fn blocks(bytes: &[u8], pages: Option<&str>) -> Result<Vec<Block>> {
    let mut document = load(bytes).context("it is a damaged or locked PDF")?;
    ensure!(!document.is_encrypted(), "the PDF needs a password");
    let total = document.page_iter().count() as u32;
    ensure!(total > 0, "the PDF has no pages that can be read");
    let range = choose(pages, total)?;
    let is_whole = range == (1..=total);

    let mut rewritten = Vec::new();
    let bytes = if is_whole && !document.was_encrypted() && document.xref_recovery.is_none() {
        bytes
    } else {
        document
            .delete_pages(&(1..=total).filter(|page| !range.contains(page)).collect::<Vec<_>>());
        document.prune_objects();
        document.save_to(&mut rewritten)?;
        &rewritten
    };
    let (first, last) = range.into_inner();
    ensure!(
        bytes.len() <= MAX_BYTES,
        "pages {first}-{last} take more than {} MB; ask for fewer `pages`",
        MAX_BYTES >> 20
    );
    let note = format!("[Pages {first}-{last} of {total}; Read others with `pages`]");
    let note = (!is_whole).then(|| Block::text(note));
    Ok([Block::media("application/pdf", bytes)].into_iter().chain(note).collect())
}

pub fn count_pages(bytes: &[u8]) -> usize {
    load(bytes).map_or(0, |document| document.page_iter().count())
}

fn load(bytes: &[u8]) -> lopdf::Result<Document> {
    Document::load_mem_with_options(bytes, LoadOptions::with_max_decompressed_size(64 << 20))
}

/// The pages that were asked for, as far as they exist and fit.
fn choose(pages: Option<&str>, total: u32) -> Result<RangeInclusive<u32>> {
    let pages = pages.map(str::trim).filter(|pages| !pages.is_empty()).unwrap_or("1-");
    let (first, last) = pages.split_once('-').unwrap_or((pages, pages));
    let number = |text: &str| text.trim().parse::<u32>().ok();
    let range = number(first).zip(if last.is_empty() { Some(total) } else { number(last) });
    let (first, last) = range
        .filter(|&(first, last)| (1..=last.min(total)).contains(&first))
        .with_context(|| format!("`pages` must be one page or a range within 1-{total}"))?;
    Ok(first..=last.min(total).min(first + MAX_PAGES - 1))
}

#[cfg(test)]
pub mod tests {
    use lopdf::{Object, dictionary};

    use super::super::quota::decoded;
    use super::*;

    /// Each page is as wide as its number.
    pub fn sample(pages: i64) -> Vec<u8> {
        let mut document = Document::with_version("1.5");
        let tree = document.new_object_id();
        let page = |width: i64| dictionary! {"Type" => "Page", "Parent" => tree, "MediaBox" => [0, 0, width, 9].map(Object::from).to_vec()};
        let kids: Vec<Object> =
            (1..=pages).map(|number| document.add_object(page(number)).into()).collect();
        document
            .objects
            .insert(tree, dictionary! {"Type" => "Pages", "Kids" => kids, "Count" => pages}.into());
        let root = document.add_object(dictionary! {"Type" => "Catalog", "Pages" => tree});
        document.trailer.set("Root", root);
        let mut bytes = Vec::new();
        document.save_to(&mut bytes).unwrap();
        bytes
    }

    fn page_numbers(block: &Block) -> Vec<i64> {
        let document = load(&decoded(&block.0).unwrap()).unwrap();
        let size = |page| document.get_dictionary(page)?.get(b"MediaBox")?.as_array()?[2].as_i64();
        document.page_iter().map(|page| size(page).unwrap()).collect()
    }

    #[test]
    fn a_short_pdf_is_sent_as_it_is() {
        assert_eq!(
            blocks(&sample(3), None).unwrap(),
            [Block::media("application/pdf", &sample(3))]
        );
    }

    #[test]
    fn a_long_pdf_comes_a_few_pages_at_a_time() {
        for (pages, first, last) in
            [(None, 1, 20), (Some("7"), 7, 7), (Some("28-99"), 28, 30), (Some("5-"), 5, 24)]
        {
            let sent = blocks(&sample(30), pages).unwrap();
            assert_eq!(page_numbers(&sent[0]), Vec::from_iter(first..=last));
            assert!(sent[1].as_text().unwrap().contains(&format!("{first}-{last} of 30")));
        }
    }

    #[test]
    fn a_damaged_pdf_or_a_bad_range_is_refused() {
        assert!(blocks(b"%PDF-1.7\nnothing more", None).is_err());
        assert!(blocks(&sample(0), None).is_err());
        for pages in ["0", "4", "3-2", "one", "1,2"] {
            assert!(
                blocks(&sample(3), Some(pages)).unwrap_err().to_string().contains("within 1-3")
            );
        }
    }
}
