//! The tools of one conversation, and those among them that act on the conversation itself.

mod ask;
mod delegate;
mod skill;
mod web_search;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::subagent::DEPTH_LIMIT;
use super::{Agent, Event};
use crate::catalog::Kind;
use crate::model::{Block, ToolCall, ToolSpec};
use crate::tools::{AnyTool, Output, TodoWrite, files, shell, web};

/// Older names, which subagent files and scripts still use.
const ALIASES: [(&str, &str); 5] = [
    ("Task", "Agent"),
    ("MultiEdit", "Edit"),
    ("LS", "Glob"),
    ("BashOutput", "TaskOutput"),
    ("KillShell", "TaskStop"),
];

const BUILT_IN: &str = "Agent AskUserQuestion Bash Edit ExitPlanMode Glob Grep Python Read Skill \
    SkillSearch SlashCommand TaskOutput TaskStop TodoWrite WebFetch WebSearch Write";
/// Claude Code's tools that have no counterpart here. Scripts may name them all the same.
const ABSENT: &str = "EnterPlanMode EnterWorktree ExitWorktree LSP ListMcpResourcesTool Monitor \
    NotebookEdit NotebookRead PowerShell ReadMcpResourceTool SendMessage TaskCreate TaskGet TaskList \
    TaskUpdate TodoRead ToolSearch";

pub struct Toolbox {
    agent: Arc<Agent>,
    tools: Vec<(String, Arc<dyn AnyTool>)>,
}

impl Toolbox {
    /// The tools that can work for `agent` and that nothing takes away, with their descriptions.
    pub fn for_agent(agent: &Arc<Agent>) -> (Self, Vec<ToolSpec>) {
        let (runtime, policy) = (&agent.runtime, agent.policy());
        let described =
            |tools: Vec<Arc<dyn AnyTool>>| tools.into_iter().map(|tool| (tool.describe(), tool));
        let chosen = described(built_in(agent))
            .filter(|(spec, _)| is_named(&runtime.setup.tools, &spec.name));
        let added = [runtime.setup.extra_tools.clone(), runtime.servers.tools()].concat();
        let mut all: Vec<_> = chosen.chain(described(added)).collect();
        all.retain(|(spec, _)| {
            is_named(&agent.role.tools, &spec.name) && !policy.hides(&spec.name)
        });
        if !all.iter().any(|(spec, _)| spec.name == "Bash") {
            all.retain(|(spec, _)| !matches!(&*spec.name, "TaskOutput" | "TaskStop"));
        }
        let (tools, specs) =
            all.into_iter().map(|(spec, tool)| ((spec.name.clone(), tool), spec)).unzip();
        (Self { agent: Arc::clone(agent), tools }, specs)
    }

    /// The kinds of entry that the model has a tool for.
    pub fn kinds(&self) -> Vec<Kind> {
        let has = |name| self.find(name).is_some();
        let usable = |kind: &Kind| match kind {
            Kind::Skill | Kind::Command => has("Skill") || has("SlashCommand"),
            Kind::Agent => has("Agent"),
        };
        Kind::ALL.into_iter().filter(usable).collect()
    }

    /// How many of the first `calls` run together: at least one.
    pub fn batch_size(&self, calls: &[ToolCall], cancel: &CancellationToken) -> usize {
        let is_concurrent = |call: &&ToolCall| {
            self.find(&call.name).is_some_and(|tool| self.agent.is_concurrent(tool, call, cancel))
        };
        if calls.len() == 1 { 1 } else { calls.iter().take_while(is_concurrent).count().max(1) }
    }

    /// The result block for one call.
    pub async fn answer(&self, call: &ToolCall, cancel: &CancellationToken) -> Block {
        let skip = |why: String| {
            let output = Output::error(why);
            self.agent.show(Event::ToolFinished { call, subject: "", output: &output });
            output
        };
        let is_over = cancel.is_cancelled() || self.agent.state().halt.is_some();
        let output = match self.find(&call.name) {
            _ if is_over => skip("Not run: the work was stopped first.".into()),
            Some(tool) => {
                let call = ToolCall { name: current_name(&call.name).into(), ..call.clone() };
                Box::pin(self.agent.answer(tool, &call, cancel)).await
            }
            None => {
                let names: Vec<_> = self.tools.iter().map(|(name, _)| name.as_str()).collect();
                skip(format!(
                    "There is no tool {} here. There are: {}.",
                    call.name,
                    names.join(", ")
                ))
            }
        };
        Block::tool_result(&call.id, output.content, output.is_error)
    }

    fn find(&self, name: &str) -> Option<&dyn AnyTool> {
        self.tools.iter().find(|(own, _)| own == current_name(name)).map(|(_, tool)| &**tool)
    }
}

fn built_in(agent: &Arc<Agent>) -> Vec<Arc<dyn AnyTool>> {
    let (runtime, handle) = (&agent.runtime, || Arc::clone(agent));
    let setup = &runtime.setup;
    let mut tools = shell::tools(Arc::clone(&agent.shell), setup.python);
    tools.extend(files::tools());
    tools.extend([Arc::new(TodoWrite), web::fetch_tool()]);
    if runtime.provider.as_ref().is_some_and(|provider| provider.searches_web()) {
        tools.push(Arc::new(web_search::WebSearch(handle())));
    }
    if !setup.no_commands {
        tools.push(Arc::new(skill::Skill(handle())));
        tools.push(Arc::new(skill::SlashCommand(handle())));
    }
    if agent.catalog().overflows() {
        tools.push(Arc::new(skill::SkillSearch(handle())));
    }
    if agent.depth < DEPTH_LIMIT {
        tools.push(Arc::new(delegate::Delegate(handle())));
    }
    if let Some(asker) = runtime.front.asker.as_ref().filter(|_| agent.subagent.is_none()) {
        tools.push(Arc::new(ask::AskUserQuestion(handle(), Arc::clone(asker))));
        tools.push(Arc::new(ask::ExitPlanMode(handle(), Arc::clone(asker))));
    }
    tools
}

/// Whether a rule or list item starts with the name of a tool, as opposed to being prose or a slip.
pub fn names_a_tool(item: &str) -> bool {
    let name = current_name(item.split(['(', ',']).next().unwrap_or(item));
    BUILT_IN.split(' ').chain(ABSENT.split(' ')).any(|tool| tool == name)
        || name.starts_with("mcp__") && !name.contains(' ')
}

fn current_name(name: &str) -> &str {
    ALIASES.iter().find(|(old, _)| *old == name).map_or(name, |(_, new)| new)
}

/// Whether a list such as `Read, Bash(git *), mcp__docs` names a tool. No list names them all.
fn is_named(list: &Option<Vec<String>>, tool: &str) -> bool {
    let names = |item: &String| {
        let name = current_name(item.split('(').next().unwrap_or(item));
        let server = name.strip_suffix("__*").unwrap_or(name);
        name.eq_ignore_ascii_case(tool)
            || server.starts_with("mcp")
                && tool.strip_prefix(server).is_some_and(|rest| rest.starts_with("__"))
    };
    list.as_ref().is_none_or(|items| items.iter().any(names))
}
