//! Fills a parsed template in.

use std::collections::HashSet;
use std::ops::Range;

use super::placeholder::{Filling, Placeholder, Token};
use super::{Arguments, Template, Unquotable, Variables, mention, shell};

/// Carries out a template's effects.
pub trait Runner {
    type Attachment;
    type Error;

    /// The text that takes a shell block's place.
    fn shell(&self, command: &str) -> impl Future<Output = Result<String, Self::Error>> + Send;

    /// `None` if there is no such file, or it may not be read.
    fn attach(
        &self,
        path: &str,
    ) -> impl Future<Output = Result<Option<Self::Attachment>, Self::Error>> + Send;
}

#[derive(Debug)]
pub struct Rendered<A> {
    pub text: String,
    pub attachments: Vec<A>,
    /// Why blocks were not run.
    pub notices: Vec<String>,
}

impl Template {
    /// Runs the shell blocks in their order, then attaches the files, which a block may have made.
    pub async fn render<R: Runner>(
        &self,
        arguments: &Arguments,
        variables: &Variables,
        runner: &R,
    ) -> Result<Rendered<R::Attachment>, R::Error> {
        let (mut text, mut notices) = (String::new(), Vec::new());
        let mut at = 0;
        for block in self.blocks() {
            text += &self.text(at..block.whole.start, arguments, variables);
            match self.command(block.inside.clone(), arguments, variables) {
                Ok(command) if command.is_empty() => {}
                Ok(command) => text += runner.shell(&command).await?.trim_end_matches('\n'),
                Err(error) => {
                    let notice = format!("a shell block was not run: {error}");
                    text += &format!("[{notice}]");
                    notices.push(notice);
                }
            }
            at = block.whole.end;
        }
        text += &self.text(at..self.source.len(), arguments, variables);
        if !self.takes_all(arguments) {
            text = format!("{}\n\nARGUMENTS: {}", text.trim_end(), arguments.text());
        }
        let attachments = self.attach(arguments, variables, runner).await?;
        Ok(Rendered { text, attachments, notices })
    }

    async fn attach<R: Runner>(
        &self,
        arguments: &Arguments,
        variables: &Variables,
        runner: &R,
    ) -> Result<Vec<R::Attachment>, R::Error> {
        let skill_folder = variables.iter().find(|(name, _)| name == "CLAUDE_SKILL_DIR");
        let (mut attachments, mut attached, mut absent) =
            (Vec::new(), HashSet::new(), HashSet::new());
        for written in self.mentioned(arguments, variables) {
            let mut paths = mention::spellings(&written);
            if let Some((_, folder)) = skill_folder.filter(|_| self.signature.is_skill) {
                let relative = paths.iter().filter(|path| !path.starts_with(['/', '~']));
                paths.extend(relative.map(|path| format!("{folder}/{path}")).collect::<Vec<_>>());
            }
            for path in paths {
                if attached.contains(&path) {
                    break;
                }
                if absent.insert(path.clone())
                    && let Some(attachment) = runner.attach(&path).await?
                {
                    attachments.push(attachment);
                    attached.insert(path);
                    break;
                }
            }
        }
        Ok(attachments)
    }

    /// What follows each `@`. With `$ARGUMENTS` in it, there is one path for each word.
    fn mentioned(&self, arguments: &Arguments, variables: &Variables) -> Vec<String> {
        let paths = |range: &Range<usize>| {
            let path = |arguments: &Arguments| self.text(range.clone(), arguments, variables);
            if self.tokens_in(range).iter().any(|token| token.placeholder == Placeholder::All) {
                let alone = |word: &String| Arguments::from_words(vec![word.clone()]);
                arguments.words().iter().map(|word| path(&alone(word))).collect()
            } else {
                vec![path(arguments)]
            }
        };
        self.mentions.iter().flat_map(paths).collect()
    }

    fn takes_all(&self, arguments: &Arguments) -> bool {
        let taken: HashSet<_> = self.tokens.iter().filter_map(Token::position).collect();
        self.tokens.iter().any(|token| token.placeholder == Placeholder::All)
            || (0..arguments.words().len()).all(|position| taken.contains(&position))
    }

    pub(super) fn text(
        &self,
        range: Range<usize>,
        arguments: &Arguments,
        variables: &Variables,
    ) -> String {
        self.fillings(range, arguments, variables).iter().map(Filling::text).collect()
    }

    pub(super) fn command(
        &self,
        range: Range<usize>,
        arguments: &Arguments,
        variables: &Variables,
    ) -> Result<String, Unquotable> {
        let mut line = shell::Line::default();
        self.fillings(range, arguments, variables).iter().try_for_each(|part| line.push(part))?;
        Ok(line.finish())
    }

    /// The source within `range`, cut at each token, which is filled in.
    fn fillings<'a>(
        &'a self,
        range: Range<usize>,
        arguments: &'a Arguments,
        variables: &'a Variables,
    ) -> Vec<Filling<'a>> {
        let mut fillings = Vec::new();
        let mut at = range.start;
        for token in self.tokens_in(&range) {
            fillings.push(Filling::Written(&self.source[at..token.range.start]));
            fillings.push(token.fill(&self.source, arguments, variables));
            at = token.range.end;
        }
        fillings.push(Filling::Written(&self.source[at..range.end]));
        fillings
    }

    fn tokens_in(&self, range: &Range<usize>) -> &[Token] {
        let rest = &self.tokens[self.tokens.partition_point(|t| t.range.start < range.start)..];
        &rest[..rest.partition_point(|token| token.range.end <= range.end)]
    }
}
