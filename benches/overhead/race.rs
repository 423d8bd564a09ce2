//! The workloads that every agent can run: one prompt, some commands, and skills lying around.

use std::fs;

use crate::agent::{Agent, Kind, output_of_step};
use crate::service::{ANSWER, Service, holds, milliseconds_between};
use crate::support::{Identity, Project};
use crate::{floor, median, stopwatch};

/// Where Debian, Fedora and macOS keep the system's roots. Loading them is part of HTTPS.
const ROOT_BUNDLES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

#[derive(Clone, Copy)]
pub struct Race {
    pub calls: usize,
    pub skills: usize,
    pub is_secure: bool,
    /// claude-cli loses its index of skills before each run. Peers keep whatever they cache.
    pub is_cold: bool,
}

struct Lane<'a> {
    agent: &'a Agent,
    project: Project,
    /// An agent that fails once is out, with the reason.
    samples: Result<Vec<Sample>, String>,
}

struct Sample {
    milliseconds: f64,
    to_first_request: f64,
    peak_mb: f64,
    first_request: Vec<u8>,
}

impl Race {
    /// claude-cli must come first in `agents`, since the floor repeats its request.
    pub fn run(self, agents: &[Agent], runs: usize) -> String {
        let identity = self.is_secure.then(Identity::new);
        let mut lanes: Vec<Lane> = agents.iter().map(|agent| self.lane(agent)).collect();
        for round in 0..=runs {
            let mut ours = Vec::new();
            for Lane { agent, project, samples } in &mut lanes {
                let Ok(taken) = samples else { continue };
                if agent.kind == Kind::Floor {
                    project.write(floor::FIRST_REQUEST, &ours);
                }
                match self.sample(agent, project, identity.as_ref()) {
                    Err(why) if matches!(agent.kind, Kind::Ours | Kind::Floor) => {
                        panic!("{} failed: {why}", agent.name)
                    }
                    Err(why) => *samples = Err(why),
                    Ok(sample) => {
                        ours.clone_from(&sample.first_request);
                        taken.extend((round > 0).then_some(sample));
                    }
                }
            }
        }
        report(&lanes)
    }

    fn lane(self, agent: &Agent) -> Lane<'_> {
        let project = Project::new();
        let body =
            "Open the export, compare it with the schema, and note each difference.\n".repeat(80);
        for n in 0..if agent.kind == Kind::Floor { 0 } else { self.skills } {
            let description = format!(
                "Checks exports of ledger {n}. Use when a task names ledger {n}, its columns, totals or audit trail."
            );
            let text = format!("---\nname: ledger-{n}\ndescription: {description}\n---\n{body}");
            project.write(&format!("{}/ledger-{n}/SKILL.md", agent.skills_folder()), text);
        }
        Lane { agent, project, samples: Ok(Vec::new()) }
    }

    fn sample(
        self,
        agent: &Agent,
        project: &Project,
        identity: Option<&Identity>,
    ) -> Result<Sample, String> {
        let kind = agent.kind;
        let service = Service::start(identity, move |body| kind.reply(body, self.calls));
        let mut command = agent.command(project, &service.url());
        if let Some(Identity { authority_pem, .. }) = identity {
            let system = ROOT_BUNDLES.iter().find_map(|path| fs::read_to_string(path).ok());
            project.write("~/roots.pem", system.unwrap_or_default() + authority_pem);
            project.write("~/authority.pem", authority_pem);
            command.env("SSL_CERT_FILE", project.path("~/roots.pem"));
            command.env("NODE_EXTRA_CA_CERTS", project.path("~/authority.pem"));
        }
        if self.is_cold {
            fs::remove_dir_all(project.path("~/.cache/claude-cli")).ok();
        }
        let reading = stopwatch::time(&mut command, project)?;
        let seen = service.seen();
        let ran_all = self.calls == 0 || holds(&seen.last, &output_of_step(self.calls - 1));
        if !ran_all || !reading.output.contains(ANSWER) {
            return Err("it did not finish the work".into());
        }
        Ok(Sample {
            milliseconds: reading.milliseconds,
            to_first_request: milliseconds_between(reading.started, seen.arrivals[0]),
            peak_mb: reading.peak_mb,
            first_request: seen.first.clone(),
        })
    }
}

fn report(lanes: &[Lane]) -> String {
    let ours = lanes[0].samples.as_ref().unwrap();
    let row = |Lane { agent, samples, .. }: &Lane| {
        let samples = match samples {
            Ok(samples) => samples,
            Err(why) => return format!("{:10} failed: {why}", agent.name),
        };
        let of = |figure: fn(&Sample) -> f64| median(samples.iter().map(figure));
        let against = |figure: fn(&Sample) -> f64| {
            ratio(median(
                ours.iter().zip(samples).map(|(ours, theirs)| figure(ours) / figure(theirs)),
            ))
        };
        format!(
            "{:10} {:9.1} {:14.1} {:8.1} {:11.1} {:>9} {:>11}",
            agent.name,
            of(|sample| sample.milliseconds),
            of(|sample| sample.to_first_request),
            of(|sample| sample.peak_mb),
            of(|sample| sample.first_request.len() as f64 / 1e3),
            against(|sample| sample.milliseconds),
            against(|sample| sample.peak_mb),
        )
    };
    let heading = "agent        wall ms  to request ms  peak MB  request KB  our time  our memory";
    [heading.into()].into_iter().chain(lanes.iter().map(row)).collect::<Vec<_>>().join("\n")
}

fn ratio(ratio: f64) -> String {
    if ratio < 0.5 { format!("1/{:.1}", ratio.recip()) } else { format!("{ratio:.2}x") }
}
