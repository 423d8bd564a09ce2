//! The terminal as the loop and the interactive prompt see it.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio_util::sync::CancellationToken;

use super::canvas::Canvas;
use super::device::{Device, Input};
use super::draft::Draft;
use super::keys::{Key, Keyboard, POLL};
use super::line::Line;
use super::markdown::Markdown;
use super::scene::{Kind, Scene};
use super::style::BAD;
use crate::agent::{Asker, Event, Subagent, View};
use crate::config::{Config, Paths};
use crate::process::lock;

pub struct Screen {
    pub(super) device: Arc<Device>,
    pub(super) canvas: Canvas,
    /// The canvas locks this as it draws, so it must be free whenever the canvas is called.
    pub(super) scene: Arc<Mutex<Scene>>,
    pub(super) paths: Paths,
    keyboard: Mutex<Keyboard>,
}

impl Screen {
    /// With `answer` the model's text is streamed to stdout, which should be a terminal.
    pub fn new(config: &Config, answer: bool) -> Arc<Self> {
        let device = Arc::new(Device::open(&config.env));
        let scene = Scene::new(answer.then(|| Markdown::new(device.colour)));
        Arc::new(Self {
            canvas: Canvas::new(device.clone()),
            device,
            scene: Arc::new(Mutex::new(scene)),
            paths: config.paths.clone(),
            keyboard: Mutex::default(),
        })
    }

    /// `None` without a terminal, and in a background job, which cannot read from its own.
    pub fn asker(self: &Arc<Self>) -> Option<Arc<dyn Asker>> {
        self.device.is_ours().then(|| self.clone() as Arc<dyn Asker>)
    }

    pub fn width(&self) -> usize {
        self.device.size().width
    }

    /// Prints rows as a block of their own.
    pub fn print(&self, rows: Vec<Line>) {
        self.update(|scene| scene.add(Kind::Apart, rows));
    }

    pub fn say(&self, text: &Line) {
        self.print(text.wrap(self.width()));
    }

    pub fn error(&self, text: &str) {
        self.print(Line::plain(text.trim_end()).hang(&Line::new("error: ", BAD), self.width()));
    }

    pub fn markdown(&self, text: &str) -> Vec<Line> {
        Markdown::new(self.device.colour).render(text, self.width())
    }

    /// Drives `work` while it reads the keyboard. Escape cancels `cancel`; other keys are returned.
    pub async fn attend<T>(
        &self,
        cancel: &CancellationToken,
        work: impl Future<Output = T>,
    ) -> (T, Draft) {
        let _mode = self.device.switch(Input::Keys);
        self.update(|scene| {
            scene.draft = Some(Draft::default());
            scene.started = Instant::now();
        });
        let mut work = std::pin::pin!(work);
        let done = loop {
            tokio::select! {
                done = &mut work => break done,
                () = tokio::time::sleep(POLL) => self.read_ahead(cancel),
            }
        };
        self.canvas.rest();
        (done, self.update(|scene| scene.draft.take().unwrap_or_default()))
    }

    fn read_ahead(&self, cancel: &CancellationToken) {
        if lock(&self.scene).asking {
            return;
        }
        for key in self.pressed() {
            if key == Key::Escape { cancel.cancel() } else { self.keep_for_later(key) }
        }
    }

    pub(super) fn pressed(&self) -> Vec<Key> {
        lock(&self.keyboard).pressed(&self.device)
    }

    pub(super) fn keep_for_later(&self, key: Key) {
        let mut scene = lock(&self.scene);
        scene.last_typed = Some(Instant::now());
        if let Some(draft) = &mut scene.draft {
            draft.take(key);
        }
    }

    /// Changes the scene, and prints the rows that come of it.
    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Scene) -> T) -> T {
        let (result, rows) = {
            let mut scene = lock(&self.scene);
            (change(&mut scene), scene.take_printable())
        };
        self.canvas.print(&rows);
        result
    }

    pub(super) fn animate(&self) {
        let scene = self.scene.clone();
        self.canvas.animate(move |size| lock(&scene).live_rows(size));
    }
}

impl View for Screen {
    fn show(&self, from: Option<&Subagent>, event: Event<'_>) {
        let width = self.width();
        if matches!((from, event), (None, Event::Finished(_))) {
            self.canvas.rest();
        }
        let asking = self.update(|scene| {
            match from {
                Some(from) => scene.apply_delegated(from, event, width),
                None => scene.apply(event, width),
            }
            scene.asking
        });
        let begins =
            matches!(event, Event::Started(_) | Event::Requesting | Event::ToolStarted { .. });
        if begins && !asking {
            self.animate();
        }
    }
}
