version: 1
ranks-for: ["turn this workflow into a skill", "make a slash command for our releases", "my skill is never picked"]
ranks-not-for: ["run the tests"]
cases:
  - name: the request follows the instructions
    arguments: for release notes
    expect:
      expansion: ["# Writing a skill", "ARGUMENTS: for release notes"]

  - name: the model loads it and reads the format
    prompt: Which frontmatter key makes a command's argument required? Use the skill on writing skills.
    allow: [Skill(skill-creator)]
    turns:
      - calls: [{tool: Skill, input: {skill: skill-creator}}]
      - calls: [{tool: Read, input: {file_path: .claude/skills/skill-creator/references/format.md}}]
      - say: It is `required-arguments`.
    expect:
      calls: [Skill(skill-creator), Read(*/format.md)]
      results: how many must be given
      output: required-arguments
