//! The loop's questions, as a person sees them.

use async_trait::async_trait;

use super::dialog::Dialog;
use super::diff::Diff;
use super::line::{Line, prefix};
use super::menu::{Item, Menu};
use super::screen::Screen;
use super::style::{ACCENT, CAUTION, FAINT, STRONG};
use crate::agent::{Approval, Asker, Choice, Consent};
use crate::config::trust::Standing;
use crate::config::{Paths, Power};
use crate::model::ToolCall;
use crate::permission::{Mode, is_saved};
use crate::process::lock;

#[async_trait]
impl Asker for Screen {
    async fn approve(&self, request: &Approval<'_>) -> Consent {
        let dialog = Dialog::open(self, framed(self.width(), |width| approval(request, width)));
        let (items, consents): (Vec<_>, Vec<_>) = consents(request.rules).into_iter().unzip();
        let chosen = dialog.choose_one(Menu::new(items)).await;
        let consent = match chosen.map_or(Consent::Interrupt, |index| consents[index].clone()) {
            Consent::No(_) => Consent::No(dialog.read_line("What instead? (Enter skips) ").await),
            consent => consent,
        };
        if request.change.is_some() || matches!(consent, Consent::No(_) | Consent::Interrupt) {
            lock(&self.scene).explained.push(request.call.id.clone());
        }
        consent
    }

    async fn trust(&self, powers: &[Power], standings: &[Standing]) -> bool {
        let question = framed(self.width(), |width| review(powers, standings, &self.paths, width));
        let dialog = Dialog::open(self, question);
        let yes = Item::new("Trust it").detail("until one of these changes").letter('y');
        let no = Item::new("Go on without them").letter('n');
        dialog.choose_one(Menu::new(vec![yes, no]).starting_at(1)).await == Some(0)
    }

    async fn choose(&self, _: &ToolCall, questions: &[Choice]) -> Option<Vec<String>> {
        let mut answers = Vec::new();
        for question in questions {
            answers.push(self.answer(question).await?);
        }
        Some(answers)
    }

    async fn approve_plan(&self, call: &ToolCall, plan: &str) -> Result<Mode, String> {
        let mut rows = self.markdown(plan);
        rows.extend([Line::default(), Line::new("Go ahead with this plan?", STRONG)]);
        let dialog = Dialog::open(self, rows);
        lock(&self.scene).explained.push(call.id.clone());
        let items = vec![
            Item::new("Yes, and ask before each edit").letter('y'),
            Item::new("Yes, and edit without asking"),
            Item::new("No, keep planning").letter('n'),
        ];
        match dialog.choose_one(Menu::new(items)).await {
            Some(0) => Ok(Mode::Default),
            Some(1) => Ok(Mode::AcceptEdits),
            Some(_) => Err(dialog.read_line("What should change? ").await),
            None => Err(String::new()),
        }
    }
}

impl Screen {
    async fn answer(&self, choice: &Choice) -> Option<String> {
        let topic =
            if choice.header.is_empty() { String::new() } else { format!("{}: ", choice.header) };
        let question = Line::new(topic, ACCENT).and(&choice.question, STRONG);
        let dialog = Dialog::open(self, question.wrap(self.width()));
        let options = choice.options.iter();
        let items = options.map(|option| Item::new(&option.label).detail(&option.description));
        let menu = Menu::new(items.chain([Item::new("Something else")]).collect());
        let mut answers = Vec::new();
        for index in dialog.choose(if choice.multi_select { menu.multiple() } else { menu }).await {
            answers.push(match choice.options.get(index) {
                Some(option) => option.label.clone(),
                None => dialog.read_line("Your answer: ").await,
            });
        }
        answers.retain(|answer| !answer.is_empty());
        (!answers.is_empty()).then(|| answers.join(", "))
    }
}

/// A bar down the side, which no text from the model can step out of to pose as our own.
fn framed(width: usize, rows: impl FnOnce(usize) -> Vec<Line>) -> Vec<Line> {
    let bar = Line::new("┃ ", CAUTION);
    prefix(rows(width.saturating_sub(bar.width())), &bar, &bar)
}

/// Nothing is cut here: a yes covers all of it.
fn approval(request: &Approval<'_>, width: usize) -> Vec<Line> {
    let Approval { call, subject, .. } = request;
    let asker = request.from.map(|from| format!(" (subagent {})", from.name)).unwrap_or_default();
    let mut rows = Line::new(format!("Allow {}?", call.name), STRONG).and(asker, FAINT).wrap(width);
    let mut what = Line::new(subject, ACCENT);
    // Only the server knows which of an MCP call's fields matter.
    if call.name.starts_with("mcp__") {
        what = Line::new(format!("{:#}", call.input), ACCENT);
    }
    let indent = Line::blank(2);
    rows.extend(prefix(what.chop(width.saturating_sub(2)), &indent, &indent));
    rows.extend(request.change.map(|change| Diff::new(change, width).rows).unwrap_or_default());
    let reason = request.reason.strip_prefix(&format!("{subject}: ")).unwrap_or(request.reason);
    rows.extend(Line::new(format!("Why: {reason}"), FAINT).wrap(width));
    rows
}

fn consents(rules: &[String]) -> Vec<(Item, Consent)> {
    let mut consents = vec![(Item::new("Yes").letter('y'), Consent::Once)];
    if !rules.is_empty() {
        let allows = format!("allows {}", rules.join(", "));
        let for_now = Item::new("Yes, for this conversation").detail(allows);
        consents.push((for_now, Consent::Conversation));
    }
    let saved: Vec<_> = rules.iter().map(String::as_str).filter(|rule| is_saved(rule)).collect();
    if !saved.is_empty() {
        let always = Item::new("Yes, always").detail(format!("saves {}", saved.join(", ")));
        consents.push((always, Consent::Always));
    }
    consents.push((Item::new("No").letter('n'), Consent::No(String::new())));
    consents
}

/// Each file and what it asks for, with what is not as it was last trusted.
fn review(powers: &[Power], standings: &[Standing], paths: &Paths, width: usize) -> Vec<Line> {
    let mut rows = Line::new("Trust this project?", STRONG).wrap(width);
    rows.extend(Line::new("Its files ask to do this without a question:", FAINT).wrap(width));
    let mut source = None;
    for (power, standing) in powers.iter().zip(standings) {
        if source.replace(&power.source) != Some(&power.source) {
            rows.extend(Line::plain(paths.short(&power.source)).chop(width));
        }
        let what = Line::new(&power.what, ACCENT).and(standing.remark(), CAUTION);
        let (bullet, margin) = (Line::new("  • ", FAINT), Line::blank(4));
        rows.extend(prefix(what.chop(width.saturating_sub(4)), &bullet, &margin));
    }
    rows
}
