use std::fs;

use serde_json::{Value, json};

use super::Scene;
use crate::config::trust::{Trust, allow_power};
use crate::permission::Decision::Allow;

const LOCAL: &str = ".claude/settings.local.json";

fn answer_always(scene: &mut Scene, line: &str) -> anyhow::Result<()> {
    let rules = scene.bash(line).suggestions;
    scene.policy.allow_always(&rules, &Trust::load(&scene.config, false)).map(drop)
}

#[test]
fn always_saves_a_trusted_rule_and_keeps_the_rest_of_the_file() {
    let mut scene = Scene::new();
    let file = scene.work.join(LOCAL);
    fs::create_dir(scene.work.join(".claude")).unwrap();
    fs::write(&file, r#"{"z": 1, "permissions": {"allow": ["Bash(curl *)"]}}"#).unwrap();

    answer_always(&mut scene, "cargo test -q > log").unwrap();

    scene.expect(Allow, "cargo test other > log");
    let saved: Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let rules = ["Bash(curl *)", "Bash(cargo test *)"];
    assert_eq!(saved, json!({"z": 1, "permissions": {"allow": rules}}));
    let trust = Trust::load(&scene.config, false);
    assert_eq!(rules.map(|rule| trust.covers(&[allow_power(&file, rule)])), [false, true]);
}

#[test]
fn always_leaves_a_broken_file_alone_and_still_holds_for_the_run() {
    let mut scene = Scene::new();
    fs::create_dir(scene.work.join(".claude")).unwrap();
    fs::write(scene.work.join(LOCAL), "{broken").unwrap();

    assert!(answer_always(&mut scene, "make").is_err());

    assert_eq!(fs::read_to_string(scene.work.join(LOCAL)).unwrap(), "{broken");
    scene.expect(Allow, "make");
}

#[test]
fn always_writes_through_no_link() {
    let mut scene = Scene::new();
    std::os::unix::fs::symlink(&scene.home, scene.work.join(".claude")).unwrap();
    assert!(answer_always(&mut scene, "make").is_err());
    assert!(!scene.home.join("settings.local.json").exists());
}
