//! A list to choose from, and what each key does to it.

use super::keys::Key;
use super::line::Line;
use super::style::{ACCENT, FAINT, PLAIN};

pub struct Item {
    pub label: String,
    pub detail: String,
    /// A letter that chooses it, beside its number.
    pub letter: Option<char>,
}

impl Item {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), detail: String::new(), letter: None }
    }

    pub fn detail(self, detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..self }
    }

    pub fn letter(self, letter: char) -> Self {
        Self { letter: Some(letter), ..self }
    }
}

pub struct Menu {
    items: Vec<Item>,
    current: usize,
    /// Which items are ticked, if several may be.
    ticked: Option<Vec<bool>>,
    /// Whether keys count yet. Until then they were meant for something else.
    pub listening: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Response {
    Chosen(Vec<usize>),
    Dismissed,
    Moved,
    /// The key means nothing here.
    Stray,
}

impl Menu {
    pub fn new(items: Vec<Item>) -> Self {
        Self { items, current: 0, ticked: None, listening: false }
    }

    pub fn starting_at(self, current: usize) -> Self {
        Self { current, ..self }
    }

    pub fn multiple(self) -> Self {
        Self { ticked: Some(vec![false; self.items.len()]), ..self }
    }

    pub fn label(&self, index: usize) -> &str {
        &self.items[index].label
    }

    pub fn press(&mut self, key: &Key) -> Response {
        let count = self.items.len();
        match key {
            Key::Up => self.current = (self.current + count - 1) % count,
            Key::Down => self.current = (self.current + 1) % count,
            Key::Escape | Key::End => return Response::Dismissed,
            Key::Enter => return Response::Chosen(self.chosen()),
            Key::Char(character) => {
                let Some(index) = self.index_of(*character) else { return Response::Stray };
                let Some(ticked) = &mut self.ticked else { return Response::Chosen(vec![index]) };
                ticked[index] ^= true;
                self.current = index;
            }
            _ => return Response::Stray,
        }
        Response::Moved
    }

    pub fn rows(&self, width: usize, height: usize) -> Vec<Line> {
        let mut rows = self.items(width, height.saturating_sub(1).max(1));
        rows.push(if self.listening { self.keys() } else { Line::default() });
        rows
    }

    /// If `height` is too little for all, the rows around the current item.
    pub fn items(&self, width: usize, height: usize) -> Vec<Line> {
        let (mut rows, mut current_end) = (Vec::new(), 0);
        for index in 0..self.items.len() {
            rows.extend(self.item(index, width));
            if index == self.current {
                current_end = rows.len();
            }
        }
        rows.into_iter().skip(current_end.saturating_sub(height)).take(height).collect()
    }

    pub fn keys(&self) -> Line {
        let keys = if self.ticked.is_some() {
            "Space ticks, then Enter"
        } else {
            "↑↓ Enter, or a number"
        };
        Line::new(format!("  {keys} · Esc cancels"), FAINT)
    }

    fn item(&self, index: usize, width: usize) -> Vec<Line> {
        let Item { label, detail, .. } = &self.items[index];
        let is_current = self.listening && index == self.current;
        let (pointer, style) = if is_current { ("❯", ACCENT) } else { (" ", PLAIN) };
        let number = if index < 9 { format!(" {}. ", index + 1) } else { "    ".into() };
        let tick = self.ticked.as_ref().map_or("", |all| if all[index] { "[x] " } else { "[ ] " });
        let lead = Line::new(pointer, ACCENT).and(number, FAINT).and(tick, style.clone());
        let gap = if detail.is_empty() { "" } else { "  " };
        Line::new(label, style).and(gap, PLAIN).and(detail, FAINT).hang(&lead, width)
    }

    fn index_of(&self, character: char) -> Option<usize> {
        if character == ' ' && self.ticked.is_some() {
            return Some(self.current);
        }
        let by_number = character.to_digit(10).and_then(|digit| (digit as usize).checked_sub(1));
        let letter = Some(character.to_ascii_lowercase());
        let by_letter = || self.items.iter().position(|item| item.letter == letter);
        by_number.filter(|index| *index < self.items.len()).or_else(by_letter)
    }

    fn chosen(&self) -> Vec<usize> {
        let ticks = self.ticked.iter().flatten().enumerate();
        let ticked: Vec<_> = ticks.filter_map(|(index, ticked)| ticked.then_some(index)).collect();
        if ticked.is_empty() { vec![self.current] } else { ticked }
    }
}

#[cfg(test)]
mod tests {
    use super::super::line::texts;
    use super::*;

    fn menu() -> Menu {
        Menu::new(vec![Item::new("a").letter('y'), Item::new("b"), Item::new("c")])
    }

    fn last_response(mut menu: Menu, keys: &[Key]) -> Option<Response> {
        keys.iter().map(|key| menu.press(key)).fold(None, |_, response| Some(response))
    }

    #[test]
    fn keys_choose_move_or_mean_nothing() {
        let cases = [
            (vec![Key::Char('Y')], Response::Chosen(vec![0])),
            (vec![Key::Char('2')], Response::Chosen(vec![1])),
            (vec![Key::Up, Key::Enter], Response::Chosen(vec![2])),
            (vec![Key::Char('4')], Response::Stray),
            (vec![Key::Char('0')], Response::Stray),
            (vec![Key::Paste("1\n".into())], Response::Stray),
            (vec![Key::Escape], Response::Dismissed),
        ];
        for (keys, response) in cases {
            assert_eq!(last_response(menu(), &keys), Some(response), "{keys:?}");
        }
    }

    #[test]
    fn several_items_can_be_ticked() {
        let keys = [Key::Char(' '), Key::Char('3'), Key::Enter];
        assert_eq!(last_response(menu().multiple(), &keys), Some(Response::Chosen(vec![0, 2])));
    }

    #[test]
    fn a_low_window_keeps_the_current_item_in_sight() {
        assert_eq!(texts(&menu().starting_at(2).rows(40, 3)), ["  2. b", "  3. c", ""]);
    }
}
