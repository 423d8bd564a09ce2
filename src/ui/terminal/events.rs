//! What each of the loop's events does to the scene.

use std::time::Instant;

use super::call::{Call, Detail};
use super::figures::{dollars, duration, tokens};
use super::line::Line;
use super::scene::{Kind, Scene};
use super::style::{ACCENT, CAUTION, FAINT, GOOD, PLAIN, STRONG};
use crate::agent::{Event, Outcome, Subagent};
use crate::model::{Progress, ToolCall};
use crate::tools::{Effect, Output, Todo, TodoStatus};

impl Scene {
    pub fn apply(&mut self, event: Event<'_>, width: usize) {
        match event {
            Event::Started(overview) => {
                (self.started, self.context) = (Instant::now(), (0, overview.window));
                (self.in_turn, self.has_spoken) = (true, false);
                self.todos.clear();
            }
            Event::Requesting => self.activity = "Waiting for the model".into(),
            Event::Progress(progress) => self.progress(progress, width),
            Event::Replied(reply) => {
                self.end_answer(width);
                self.activity.clear();
                self.has_spoken = !reply.text().trim().is_empty();
                self.context.0 = reply.usage.prompt_tokens() + reply.usage.output_tokens;
            }
            Event::ToolStarted { call, subject } => {
                self.calls.push(Call::new(&call.id, &call.name, subject))
            }
            Event::ToolProgress { call_id, text } => {
                if let Some(call) = self.call(call_id) {
                    call.add_output(text);
                }
            }
            Event::ToolFinished { call, subject, output } => {
                self.end_call(call, subject, output, width);
            }
            Event::Todos(todos) => {
                self.todos = todos.to_vec();
                self.add(
                    Kind::Apart,
                    todos.iter().flat_map(|todo| todo_rows(todo, width)).collect(),
                );
            }
            Event::Compacting => self.activity = "Summarising the conversation".into(),
            Event::Compacted { tokens_before, .. } => {
                let size = tokens(tokens_before);
                self.notice(
                    &format!("a summary now stands for {size} tokens of conversation"),
                    width,
                );
            }
            Event::Hooked { .. } => {}
            Event::Notice(text) => self.notice(text, width),
            Event::Finished(outcome) => self.finish(outcome, width),
        }
    }

    /// A subagent's work is folded into the call that started it. Only its changes stay on record.
    pub fn apply_delegated(&mut self, from: &Subagent, event: Event<'_>, width: usize) {
        // A command that forks, or a subagent's own subagent, has no call here yet.
        if self.call(&from.call_id).is_none() {
            self.calls.push(Call::new(&from.call_id, &from.name, ""));
        }
        if let Some(parent) = self.call(&from.call_id) {
            parent.delegate(&from.name);
            if let Event::ToolStarted { call, subject } = event {
                parent.add_step(&call.name, subject);
            }
        }
        match event {
            Event::ToolFinished {
                output: Output { effect: Some(Effect::Changed(_)), .. }, ..
            }
            | Event::Notice(_) => self.apply(event, width),
            Event::ToolFinished { call, .. } => self.calls.retain(|running| running.id != call.id),
            _ => {}
        }
    }

    pub fn notice(&mut self, text: &str, width: usize) {
        self.add(
            Kind::Notice,
            Line::plain(text.trim_end()).hang(&Line::new("note: ", CAUTION), width),
        );
    }

    fn progress(&mut self, progress: &Progress<'_>, width: usize) {
        match progress {
            Progress::Text(text) => {
                self.activity = "Writing".into();
                let rows = self.markdown.as_mut().map(|markdown| markdown.push(text, width));
                self.add(Kind::Answer, rows.unwrap_or_default());
            }
            Progress::Notice(text) => self.notice(text, width),
            Progress::Thinking => self.activity = "Thinking".into(),
            Progress::Event(event) => match event["content_block"]["name"].as_str() {
                Some(tool) => self.activity = format!("Preparing {tool}"),
                None if event["content_block"]["type"] == "thinking" => {
                    self.activity = "Thinking".into();
                }
                None => {}
            },
            Progress::Retry { attempt, max, delay, error } => {
                self.end_answer(width);
                let delay = duration(*delay);
                self.notice(
                    &format!("{error}; trying again in {delay} ({attempt} of {max})"),
                    width,
                );
                self.activity = "Waiting for the model".into();
            }
        }
    }

    fn end_answer(&mut self, width: usize) {
        let Some(markdown) = &mut self.markdown else { return };
        let rows = markdown.finish(width);
        if !rows.is_empty() {
            self.add(Kind::Answer, rows);
            self.set_off();
        }
    }

    fn end_call(&mut self, call: &ToolCall, subject: &str, output: &Output, width: usize) {
        let index = self.calls.iter().position(|running| running.id == call.id);
        let ended = index.map_or_else(
            || Call::new(&call.id, &call.name, subject),
            |index| self.calls.remove(index),
        );
        // The list itself follows.
        if matches!(output.effect, Some(Effect::Todos(_))) {
            return;
        }
        let detail = match self.in_turn {
            false => Detail::Whole,
            true if self.explained.contains(&call.id) => Detail::Headline,
            true => Detail::Excerpt,
        };
        self.add(Kind::Call, ended.finished(output, detail, width));
    }

    fn finish(&mut self, outcome: &Outcome, width: usize) {
        self.end_answer(width);
        // A forked command's answer, or one given as data, has not been streamed.
        if let Some(markdown) = self.markdown.as_mut().filter(|_| !self.has_spoken) {
            let data = outcome.structured.as_ref().map(|value| format!("```json\n{value:#}\n```"));
            let rows = markdown.render(data.as_ref().unwrap_or(&outcome.answer), width);
            self.add(Kind::Answer, rows);
        }
        self.in_turn = false;
        self.calls.clear();
        self.explained.clear();
        self.activity.clear();
        if !outcome.spend.by_model.is_empty() {
            self.add(Kind::Apart, summary(outcome, self.context, width));
        }
    }
}

fn todo_rows(todo: &Todo, width: usize) -> Vec<Line> {
    let (mark, style) = match todo.status {
        TodoStatus::Completed => (Line::new("[x] ", GOOD), FAINT),
        TodoStatus::InProgress => (Line::new("[>] ", ACCENT), STRONG),
        TodoStatus::Pending => (Line::new("[ ] ", FAINT), PLAIN),
    };
    Line::new(&todo.content, style).hang(&mark, width)
}

/// The time, tokens, cost and context of a turn. A narrow window breaks it between figures.
fn summary(outcome: &Outcome, (used, window): (u64, u64), width: usize) -> Vec<Line> {
    let usage = outcome.spend.usage();
    let mut figures = vec![
        duration(outcome.duration),
        format!("{} in", tokens(usage.prompt_tokens())),
        format!("{} out", tokens(usage.output_tokens)),
    ];
    figures.extend(outcome.spend.cost().map(dollars));
    figures.extend((used * 100).checked_div(window).filter(|_| used > 0).map(
        |share| match share {
            0 => "context <1%".into(),
            _ => format!("context {share}%"),
        },
    ));
    let mut rows: Vec<Line> = Vec::new();
    for figure in figures {
        match rows.last_mut().filter(|row| row.width() + 3 + figure.len() <= width) {
            Some(row) => row.push(&format!(" · {figure}"), FAINT),
            None => rows.push(Line::new(figure, FAINT)),
        }
    }
    rows
}
