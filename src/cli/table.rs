//! Text in columns.

use console::{Alignment, measure_text_width, pad_str};

use crate::ui::printable;

/// Lays `rows` out with a column for each of `alignments`. A cell's text stays on its line.
pub fn table(alignments: &[Alignment], rows: &[Vec<String>]) -> String {
    let flatten = |cell: &String| printable(cell).replace(['\n', '\t'], " ");
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(flatten).collect()).collect();
    let width_of = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| measure_text_width(cell))
            .max()
    };
    let widths: Vec<usize> = (0..alignments.len()).filter_map(width_of).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).zip(alignments);
        let cells = cells.map(|((cell, width), alignment)| pad_str(cell, *width, *alignment, None));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_by_the_width_that_text_takes() {
        let rows = [["日本", "1"], ["a\nb\x07", "100"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(
            table(&[Alignment::Left, Alignment::Right], &rows),
            "日本        1\na b\\u{7}  100\n"
        );
    }
}
