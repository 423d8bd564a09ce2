//! The rows at the bottom, which show what is going on and are drawn anew many times a second.

use super::call::Call;
use super::device::Size;
use super::figures::duration;
use super::line::Line;
use super::scene::{Kind, Scene};
use super::style::{FAINT, PLAIN, spinner};
use crate::tools::TodoStatus;

/// The least width at which a subagent's steps can be read.
const CARD: usize = 36;

impl Scene {
    pub fn live_rows(&self, Size { width, height }: Size) -> Vec<Line> {
        if let Some(menu) = &self.menu {
            return menu.rows(width, height);
        }
        let preview = self.markdown.as_ref().map(|markdown| markdown.preview(width));
        let preview = preview.unwrap_or_default();
        let mut rows = Vec::new();
        for (kind, block) in [(Kind::Answer, preview), (Kind::Call, self.running(width))] {
            if !block.is_empty() {
                rows.extend(self.needs_gap(kind).then(Line::default));
                rows.extend(block);
            }
        }
        rows.extend((!rows.is_empty() || self.needs_gap(Kind::Apart)).then(Line::default));
        rows.push(self.status(width));
        rows.extend(self.draft.as_ref().and_then(|draft| draft.row(width)));
        rows
    }

    fn running(&self, width: usize) -> Vec<Line> {
        let (subagents, tools): (Vec<_>, Vec<_>) =
            self.calls.iter().partition(|call| call.is_subagent());
        let columns = (width / CARD).clamp(1, subagents.len().max(1));
        let cards =
            subagents.chunks(columns).flat_map(|calls| side_by_side(calls, width / columns));
        cards.chain(tools.iter().flat_map(|call| call.running(width))).collect()
    }

    fn status(&self, width: usize) -> Line {
        let step = self.todos.iter().find(|todo| todo.status == TodoStatus::InProgress);
        let activity = match step {
            _ if !self.activity.is_empty() => &self.activity,
            Some(step) => &step.content,
            None => "Working",
        };
        let stop = if self.draft.is_some() { " · Esc stops" } else { "" };
        let rest = Line::new(format!(" · {}{stop}", duration(self.started.elapsed())), FAINT);
        let doing = spinner(self.started).and(" ", PLAIN).and(activity, PLAIN);
        doing.clip(width.saturating_sub(rest.width())).join(&rest)
    }
}

fn side_by_side(calls: &[&Call], width: usize) -> Vec<Line> {
    let cards: Vec<_> = calls.iter().map(|call| call.running(width.saturating_sub(2))).collect();
    let height = cards.iter().map(Vec::len).max().unwrap_or_default();
    let row = |index| {
        cards.iter().enumerate().fold(Line::default(), |row, (column, card)| {
            match card.get(index) {
                Some(cell) => row.pad(column * width).join(cell),
                None => row,
            }
        })
    };
    (0..height).map(row).collect()
}
