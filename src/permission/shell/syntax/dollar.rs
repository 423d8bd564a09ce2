//! What follows a `$`. Forms that evaluate a variable's content, such as `${!x}`, are not known.

use super::lift::Lifter;
use super::{Meaning, Result, Unparsed, is_name, is_name_character, require};

const UNKNOWN_FORM: &str = "it has a `${...}` of a form that is not understood";

impl Lifter<'_> {
    pub fn dollar(&mut self, quoted: bool) -> Result<Meaning> {
        if self.eat('(') {
            return match self.eat('(') {
                true => self.arithmetic().map(Meaning::Arithmetic),
                false => self.substitution().map(Meaning::Output),
            };
        }
        if self.eat('{') {
            return self.nested(true, Self::braced);
        }
        if !quoted && self.eat('\'') {
            return self.with_escapes();
        }
        let name = self.parameter_name(false);
        let next = self.peek();
        if name.is_empty() {
            // `$[` is arithmetic, `$"` is translated, and `{$,}{x}` becomes `${x}`.
            let joins = next == Some('[') || (!quoted && matches!(next, Some('"' | ',' | '}')));
            require(!joins && !self.in_operand, "a `$` may or may not start an expansion")?;
            return Ok(Meaning::Quoted("$".into()));
        }
        require(name != "$" || !matches!(next, Some('(' | '{' | '[' | '\'')), "`$$` is ambiguous")?;
        Ok(plain_parameter(name))
    }

    fn parameter_name(&mut self, braced: bool) -> String {
        match self.next_if(|c| "@*#?-$!".contains(c) || (c.is_ascii_digit() && !braced)) {
            Some(special) => special.into(),
            None => self.take_while(is_name_character),
        }
    }

    fn braced(&mut self) -> Result<Meaning> {
        let is_length = self.eat('#');
        let name = self.parameter_name(true);
        require(!name.is_empty() && name != "!" && name != "$", UNKNOWN_FORM)?;
        let index = self.eat('[').then(|| self.take_while(|c| "0123456789@*".contains(c)));
        require(index.is_none() || self.eat(']'), UNKNOWN_FORM)?;
        let is_list = name == "@" || index.as_deref() == Some("@");
        if self.eat('}') {
            return Ok(match index {
                _ if is_length => Meaning::Number,
                Some(_) => Meaning::Derived { operand: String::new(), assigns: None, is_list },
                None => plain_parameter(name),
            });
        }
        require(!is_length, UNKNOWN_FORM)?;
        let operators = if self.eat(':') { "-+?=" } else { "-+?=#%/^," };
        let Some(operator) = self.next_if(|c| operators.contains(c)) else {
            let range = self.take_while(|c| c.is_ascii_digit() || " :-".contains(c));
            require(!range.is_empty() && self.eat('}'), UNKNOWN_FORM)?;
            return Ok(Meaning::Derived { operand: String::new(), assigns: None, is_list });
        };
        let assigns = (operator == '=').then_some(name);
        Ok(Meaning::Derived { operand: self.operand()?, assigns, is_list })
    }

    fn operand(&mut self) -> Result<String> {
        let mut operand = String::new();
        loop {
            let start = self.rest;
            match self.next() {
                Some('}') => return Ok(operand),
                None | Some('{') => return Err(Unparsed::Syntax(UNKNOWN_FORM)),
                Some('<' | '>') => require(self.peek() != Some('('), UNKNOWN_FORM)?,
                Some('\\') => drop(self.next_raw()),
                // Within double quotes these quote nothing, so their text must be harmless anyway.
                Some('\'') => {
                    let text = self.until('\'')?;
                    require(!text.contains(['$', '`', '"', '\\', '{', '}']), UNKNOWN_FORM)?;
                }
                Some('"') => {
                    let quoted = self.double_quoted()?;
                    operand.push(self.mark(start, quoted)?);
                }
                Some(c) => operand.push(self.expansion(c, start)?),
            }
        }
    }

    /// What lies between `((` and `))`.
    pub fn arithmetic(&mut self) -> Result<String> {
        self.nested(true, |inner| {
            let (mut expression, mut open) = (String::new(), 0);
            let is_known = |c| is_name_character(c) || " \t\n+-*/%<>=!&|^~?:,;()$".contains(c);
            loop {
                let start = inner.rest;
                let c = inner.next_if(is_known);
                match c.ok_or(Unparsed::Syntax("its arithmetic is not understood"))? {
                    ')' if open == 0 => {
                        require(inner.eat(')'), "write `( (` for a subshell inside another")?;
                        return Ok(expression);
                    }
                    '(' if open == super::NESTING_LIMIT => return Err(Unparsed::TooDeep),
                    c => {
                        open = open + usize::from(c == '(') - usize::from(c == ')');
                        expression.push(inner.expansion(c, start)?);
                    }
                }
            }
        })
    }

    /// `$'...'`. Only the common escapes are decoded; with any other the text is unknown.
    fn with_escapes(&mut self) -> Result<Meaning> {
        let (mut text, mut is_known) = (String::new(), true);
        loop {
            match self.next_raw().ok_or(Unparsed::Syntax("a quote is never closed"))? {
                '\'' if is_known => return Ok(Meaning::Quoted(text)),
                '\'' => return Ok(unknown(false)),
                '\\' => match self.next_raw() {
                    Some('n') => text.push('\n'),
                    Some('r') => text.push('\r'),
                    Some('t') => text.push('\t'),
                    Some(c @ ('\\' | '\'' | '"')) => text.push(c),
                    _ => is_known = false,
                },
                c => text.push(c),
            }
        }
    }
}

fn plain_parameter(name: String) -> Meaning {
    match &*name {
        "?" | "#" | "$" => Meaning::Number,
        _ if is_name(&name) => Meaning::Variable(name),
        _ => unknown(name == "@"),
    }
}

fn unknown(is_list: bool) -> Meaning {
    Meaning::Derived { operand: String::new(), assigns: None, is_list }
}
