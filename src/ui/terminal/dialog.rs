//! Puts a question on the screen and waits for a deliberate answer.

use std::time::{Duration, Instant};

use super::canvas::Stream;
use super::device::{Input, Saved};
use super::keys::{Key, POLL};
use super::line::Line;
use super::menu::{Menu, Response};
use super::scene::Kind;
use super::screen::Screen;
use super::style::{ACCENT, CAUTION, STRONG};
use crate::process::lock;

/// A key that comes sooner after a question appears was pressed before it was seen.
const REACTION: Duration = Duration::from_millis(300);
/// Someone who is typing something else must stop for this long before keys count.
const PAUSE: Duration = Duration::from_millis(900);

/// The rows that a menu usually takes.
const MENU_ROOM: usize = 5;

/// An open question. Dropping it withdraws the question and gives the terminal back.
pub(super) struct Dialog<'a> {
    screen: &'a Screen,
    was_animated: bool,
    _mode: Saved<'a>,
}

impl Screen {
    /// The index of the item that the user picks.
    pub async fn pick(&self, title: &str, menu: Menu) -> Option<usize> {
        let title = Line::new(title, STRONG).wrap(self.width());
        Dialog::open(self, title).choose_one(menu).await
    }
}

impl<'a> Dialog<'a> {
    pub fn open(screen: &'a Screen, mut question: Vec<Line>) -> Self {
        let was_animated = screen.canvas.rest();
        if question.len() + MENU_ROOM > screen.device.size().height {
            let warning = format!("Scroll up to read all {} rows.", question.len());
            question.push(Line::new(warning, CAUTION));
        }
        screen.update(|scene| scene.add(Kind::Apart, question));
        lock(&screen.scene).asking = true;
        Self { screen, was_animated, _mode: screen.device.switch(Input::Keys) }
    }

    pub async fn choose_one(&self, menu: Menu) -> Option<usize> {
        self.choose(menu).await.first().copied()
    }

    /// The chosen items, which stay on the screen; none if the menu was dismissed.
    pub async fn choose(&self, menu: Menu) -> Vec<usize> {
        let screen = self.screen;
        if !screen.device.redraws {
            self.print(menu.items(screen.width(), usize::MAX));
        }
        lock(&screen.scene).menu = Some(menu);
        screen.animate();
        let chosen = self.listen().await;
        screen.canvas.rest();
        let menu = lock(&screen.scene).menu.take();
        let labels = menu.iter().flat_map(|menu| chosen.iter().map(|index| menu.label(*index)));
        let answer = labels.collect::<Vec<_>>().join(", ");
        let answer = Line::plain(if answer.is_empty() { "Cancelled" } else { &answer });
        self.print(answer.hang(&Line::new("❯ ", ACCENT), screen.width()));
        chosen
    }

    /// A line of the user's own words.
    pub async fn read_line(&self, prompt: &str) -> String {
        let device = &self.screen.device;
        let _mode = device.switch(Input::Lines);
        device.write(&Line::new(prompt, ACCENT).paint(device.colour));
        let mut typed = Vec::new();
        while device.read(&mut typed) && !typed.ends_with(b"\n") {
            tokio::time::sleep(POLL).await;
        }
        if !typed.ends_with(b"\n") {
            device.write("\n");
        }
        String::from_utf8_lossy(&typed).trim().to_owned()
    }

    async fn listen(&self) -> Vec<usize> {
        let screen = self.screen;
        let typing = lock(&screen.scene).last_typed.map(|time| time + PAUSE);
        let mut deaf_until = typing.into_iter().fold(Instant::now() + REACTION, Instant::max);
        loop {
            let mut keys = screen.pressed();
            let listening = Instant::now() >= deaf_until;
            self.show_listening(listening);
            while let Some(key) = keys.first() {
                let counts = *key == Key::End || Instant::now() >= deaf_until;
                match self.with_menu(|menu| counts.then(|| menu.press(key))).flatten() {
                    Some(Response::Chosen(chosen)) if self.is_meant(&mut keys).await => {
                        return chosen;
                    }
                    Some(Response::Dismissed) => return Vec::new(),
                    Some(Response::Moved) => drop(keys.remove(0)),
                    _ => {
                        deaf_until = Instant::now() + PAUSE;
                        keys.drain(..).for_each(|key| screen.keep_for_later(key));
                    }
                }
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Whether the first of `keys` is an answer, or only the start of some other text, such as
    /// "you should". Adds the keys that follow close upon it.
    async fn is_meant(&self, keys: &mut Vec<Key>) -> bool {
        let mut last_key = Instant::now();
        while matches!(keys.last(), Some(Key::Char(_)))
            && keys.len() < 4
            && last_key.elapsed() < REACTION
        {
            tokio::time::sleep(POLL).await;
            for key in self.screen.pressed() {
                keys.push(key);
                last_key = Instant::now();
            }
        }
        spells_an_answer(keys)
    }

    fn show_listening(&self, listening: bool) {
        let news = self.with_menu(|menu| {
            (std::mem::replace(&mut menu.listening, listening) != listening).then(|| menu.keys())
        });
        if let Some(keys) = news.flatten().filter(|_| listening && !self.screen.device.redraws) {
            self.print(vec![keys]);
        }
    }

    fn with_menu<T>(&self, action: impl FnOnce(&mut Menu) -> T) -> Option<T> {
        lock(&self.screen.scene).menu.as_mut().map(action)
    }

    fn print(&self, rows: Vec<Line>) {
        let rows: Vec<_> = rows.into_iter().map(|row| (Stream::Progress, row)).collect();
        self.screen.canvas.print(&rows);
    }
}

impl Drop for Dialog<'_> {
    fn drop(&mut self) {
        self.screen.canvas.rest();
        self.screen.update(|scene| (scene.asking, scene.menu) = (false, None));
        if self.was_animated {
            self.screen.animate();
        }
    }
}

/// One key, "yes" or "no", with or without Enter.
fn spells_an_answer(keys: &[Key]) -> bool {
    let word = keys.strip_suffix(&[Key::Enter]).unwrap_or(keys);
    let letter = |key: &Key| if let Key::Char(letter) = key { Some(*letter) } else { None };
    let word = word.iter().map(letter).collect::<Option<String>>();
    word.is_some_and(|word| word.len() <= 1 || matches!(&*word.to_lowercase(), "yes" | "no"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sentence_that_starts_like_an_answer_is_none() {
        let key = |typed| if typed == '\n' { Key::Enter } else { Key::Char(typed) };
        let is_answer = |text: &str| spells_an_answer(&text.chars().map(key).collect::<Vec<_>>());
        assert_eq!(["\n", "y", "3\n", "Yes\n", "no"].map(is_answer), [true; 5]);
        assert_eq!(["you ", "3 fi", "not ", "y\ny", "\nls\n"].map(is_answer), [false; 5]);
    }
}
