//! Advice, when followed, works. `advice.txt` has the cases, and says how they are written.

use std::collections::BTreeSet;
use std::process::Command;

use crate::wording::sources;
use crate::{Desk, Reply};

const CAP_KIB: u32 = 400_000;

#[derive(Default)]
struct Script {
    aliases: Vec<(String, String)>,
    files: Vec<(String, String)>,
    cases: Vec<Case>,
    /// Parts of messages that no command can be tested on here.
    exempt: Vec<String>,
}

#[derive(Default)]
struct Case {
    /// The last is the one that gets the advice.
    commands: Vec<String>,
    message: String,
    remedies: Vec<String>,
}

impl Script {
    fn read() -> Self {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/advice.txt");
        let mut script = Self::default();
        let mut commands = Vec::new();
        for line in std::fs::read_to_string(path).unwrap().lines() {
            let expand = |line: String, (name, text): &(String, String)| line.replace(name, text);
            let line = script.aliases.iter().fold(line.into(), expand);
            let Some((mark, rest)) = line.split_once(' ') else { continue };
            let pair =
                || rest.split_once(": ").map(|(name, text)| (name.into(), text.into())).unwrap();
            match mark {
                "#" => {}
                "let" => script.aliases.push(pair()),
                "file" => script.files.push(pair()),
                "exempt" => script.exempt.push(rest.into()),
                "$" => commands.push(rest.into()),
                "!" => {
                    let commands = std::mem::take(&mut commands);
                    script.cases.push(Case {
                        commands,
                        message: rest.into(),
                        remedies: Vec::new(),
                    });
                }
                ">" | "=" => script.cases.last_mut().unwrap().remedies.push(line),
                _ => panic!("cannot read {line:?}"),
            }
        }
        script
    }

    /// The reply to the last of these `commands`, in a new folder.
    fn play(&self, commands: &[String]) -> Reply {
        let desk = Desk::new();
        let is_used =
            |(name, _): &&(String, String)| commands.iter().any(|it| it.contains(name.as_str()));
        for (name, text) in self.files.iter().filter(is_used) {
            desk.write(name, text.replace('|', "\n"));
        }
        let reply = |command: &String| match command.split_once(' ') {
            Some(("show", file)) => Reply { code: 0, out: desk.read(file), err: String::new() },
            Some(("capped", arguments)) => {
                let limit = format!("ulimit -v {CAP_KIB} && exec \"$0\" {arguments}");
                Reply::of(
                    Command::new("/bin/sh")
                        .args(["-c", &limit, env!("CARGO_BIN_EXE_hippo")])
                        .output()
                        .unwrap(),
                )
            }
            _ => desk.hippo_as_typed(command),
        };
        commands.iter().map(reply).reduce(|_, last| last).unwrap()
    }
}

impl Case {
    /// What the command says, or how its advice fails.
    fn check(&self, script: &Script) -> Result<String, String> {
        let (command, earlier) = self.commands.split_last().unwrap();
        let said = script.play(&self.commands).said();
        let advice = said.lines().find(|line| line.contains(&self.message));
        let advice =
            advice.ok_or(format!("{command}\n  does not say {:?}, but {said}", self.message))?;
        let mut tried = flags_in(command);
        for remedy in &self.remedies {
            let (mark, change) = remedy.split_at(2);
            let followed = follow(command, change);
            let is_offered = |flag: &str| advice.contains(flag.trim_end());
            let is_as_offered = match mark {
                _ if change.starts_with("hippo ") => true,
                "= " => change.split("--").skip(1).all(|flag| is_offered(&format!("--{flag}"))),
                _ => flags_in(change).iter().any(|flag| is_offered(flag)),
            };
            let reply = script.play(&[earlier, &followed].concat());
            if !is_as_offered || reply.code != 0 || reply.said().contains(&self.message) {
                return Err(format!(
                    "{command}\n  says {advice}\n  but {change} gives {}",
                    reply.said()
                ));
            }
            tried.extend(flags_in(change));
        }
        let offered = flags_in(advice.rsplit_once("; ").map_or(advice, |(_, offer)| offer));
        match offered.difference(&tried).next() {
            Some(flag) => Err(format!("{command}\n  says {advice}\n  but {flag} is not tried")),
            None => Ok(said),
        }
    }
}

impl Desk {
    /// As a shell would pass `arguments` that have double quotes.
    fn hippo_as_typed(&self, arguments: &str) -> Reply {
        let mut is_quoted = false;
        let words = arguments.split(|c| {
            is_quoted ^= c == '"';
            c == ' ' && !is_quoted
        });
        let words = words.filter(|word| !word.is_empty()).map(|word| word.replace('"', ""));
        Reply::of(self.command("").args(words).output().unwrap())
    }
}

impl Reply {
    fn said(&self) -> String {
        format!("{}{}", self.out, self.err)
    }
}

fn flags_in(text: &str) -> BTreeSet<String> {
    let name = |rest: &str| {
        String::from_iter(rest.chars().take_while(|&c| c.is_ascii_alphanumeric() || c == '-'))
    };
    text.split("--")
        .skip(1)
        .map(name)
        .filter(|name| !name.is_empty())
        .map(|name| format!("--{name}"))
        .collect()
}

/// The commands that follow a `change` to this one.
fn follow(command: &str, change: &str) -> Vec<String> {
    if change.starts_with("hippo ") {
        return change.split(" && ").map(|command| command["hippo ".len()..].into()).collect();
    }
    let (added, _) = change.split_once("without").unwrap_or((change, ""));
    let changed = flags_in(change);
    let kept =
        command.split(" --").filter(|part| flags_in(&format!("--{part}")).is_disjoint(&changed));
    vec![format!("{} {added}", Vec::from_iter(kept).join(" --"))]
}

/// The longest stretch of plain words in each string of the source that names a setting.
fn messages() -> Vec<String> {
    let sources = sources();
    let lines =
        sources.lines().filter(|line| line.contains('‹') && !line.trim_start().starts_with("//"));
    let strings = lines.flat_map(|line| line.split('"').filter(|part| part.contains('‹')));
    let words = |string: &str| {
        let plain = string.split(['›', '}']).filter_map(|part| part.split(['‹', '{']).next());
        plain
            .max_by_key(|part| part.len())
            .unwrap_or_default()
            .trim_start_matches("\\n")
            .trim()
            .to_owned()
    };
    strings.map(words).filter(|words| words.contains(char::is_alphabetic)).collect()
}

#[test]
fn every_message_that_names_a_flag_gives_advice_that_works() {
    let script = Script::read();
    let outcomes = Vec::from_iter(script.cases.iter().map(|case| case.check(&script)));
    let mut faults = Vec::from_iter(outcomes.iter().filter_map(|outcome| outcome.clone().err()));

    let said = String::from_iter(outcomes.into_iter().flatten());
    let messages = messages();
    assert!(messages.len() > 150);
    let is_exempt = |message: &str| script.exempt.iter().any(|part| message.contains(part));
    let untested =
        messages.iter().filter(|message| !said.contains(*message) && !is_exempt(message));
    faults.extend(untested.map(|message| format!("no case says {message:?}")));
    let stale = script.exempt.iter().filter(|part| !messages.iter().any(|it| it.contains(*part)));
    faults.extend(stale.map(|part| format!("no message has {part:?}")));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
