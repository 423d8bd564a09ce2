version: 1
ranks-for: ["lint this project", "what does clippy find?"]
ranks-not-for: ["plan the migration to a new database"]
cases:
  - name: the prompt holds the request and the project's files
    arguments: src fix
    files: {ruff.toml: ""}
    expect:
      expansion: ["whole project): src fix", "ruff.toml\n"]

  - name: a clean project passes
    requires: [make]
    files: {Makefile: "lint:\n\t@! grep -n TODO *.txt\n", notes.txt: "done\n"}
    turns:
      - calls: [{tool: Bash, input: {command: make lint}}]
      - say: "Clean, with `make lint`."
    expect: {calls: [Bash(make lint *)], exit: 0}

  - name: a finding fails the run and changes nothing
    requires: [make]
    files: {Makefile: "lint:\n\t@! grep -n TODO *.txt\n", notes.txt: "TODO\n"}
    turns:
      - calls: [{tool: Bash, input: {command: make lint}}]
      - say: "Not clean: notes.txt:1 holds a TODO."
    expect: {results: "1:TODO", files: {notes.txt: {is: TODO}}, exit: 5}
