//! Puts a question on the screen and waits for a deliberate answer.

use std::time::{Duration, Instant};

use super::canvas::Stream;
use super::device::{Input, Saved};
use super::keys::{Key, POLL};
use super::line::Line;
use super::menu::{Menu, Response};
use super::scene::Kind;
use super::screen::Screen;
use super::style::{ACCENT, STRONG};
use crate::process::lock;

/// A key that comes sooner after a question appears was pressed before it was seen.
const REACTION: Duration = Duration::from_millis(300);
/// Someone who is typing something else must stop for this long before keys count.
const PAUSE: Duration = Duration::from_millis(900);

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
    pub fn open(screen: &'a Screen, question: Vec<Line>) -> Self {
        let was_animated = screen.canvas.rest();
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
            self.print(menu.rows(screen.width(), usize::MAX));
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
            let keys = screen.pressed();
            let listening = Instant::now() >= deaf_until;
            // Text that arrives in one piece is a paste from a terminal that does not mark them.
            let is_text = keys.len() > 1 && keys.iter().any(|key| matches!(key, Key::Char(_)));
            for key in keys {
                let counts = key == Key::End || (!is_text && Instant::now() >= deaf_until);
                match self.with_menu(|menu| counts.then(|| menu.press(&key))).flatten() {
                    Some(Response::Chosen(chosen)) => return chosen,
                    Some(Response::Dismissed) => return Vec::new(),
                    Some(Response::Moved) => {}
                    Some(Response::Stray) | None => {
                        deaf_until = Instant::now() + PAUSE;
                        screen.keep_for_later(key);
                    }
                }
            }
            self.with_menu(|menu| menu.listening = listening);
            tokio::time::sleep(POLL).await;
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
