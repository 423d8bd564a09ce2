version: 1
ranks-for: ["run the tests", "why is this test failing?"]
ranks-not-for: ["write a commit message"]
cases:
  - name: the prompt holds the request and the project's files
    arguments: login
    files: {go.mod: "module example"}
    expect:
      expansion: ["(empty means all): login", "go.mod\n"]

  - name: a Cargo project passes
    requires: [cargo]
    files:
      Cargo.toml: "[package]\nname = \"sum\"\nedition = \"2021\"\n[lib]\ndoctest = false\n"
      src/lib.rs: "#[test]\nfn adds() { assert_eq!(1 + 1, 2); }\n"
    turns:
      - calls: [{tool: Bash, input: {command: cargo test}}]
      - say: "Passed: 1 test, with `cargo test`."
    expect: {calls: [Bash(*cargo test *)], results: 1 passed, exit: 0}

  - name: a pytest project fails
    requires: [pytest]
    files:
      pytest.ini: "[pytest]\n"
      test_sum.py: "def test_adds():\n    assert 1 + 1 == 3\n"
    turns:
      - calls: [{tool: Bash, input: {command: pytest -q}}]
      - say: "Failed: test_sum.py:2 expects 1 + 1 to be 3."
    expect: {results: 1 failed, no-calls: [Edit, Write], exit: 5}

  - name: an npm project passes
    requires: [npm]
    files:
      .npmrc: "update-notifier=false\n"
      package.json: '{"scripts": {"test": "node --test"}}'
      sum.test.js: "require('node:test')('adds', () => require('node:assert').equal(1 + 1, 2));\n"
    turns:
      - calls: [{tool: Bash, input: {command: npm test}}]
      - say: "Passed: 1 test, with `npm test`."
    expect: {results: pass 1, exit: 0}

  - name: a Go project passes
    requires: [go]
    files:
      go.mod: "module sum\n"
      sum_test.go: "package sum\n\nimport \"testing\"\n\nfunc TestAdds(t *testing.T) {}\n"
    turns:
      - calls: [{tool: Bash, input: {command: go test ./...}}]
      - say: "Passed, with `go test ./...`."
    expect: {results: ok, exit: 0}

  - name: neither a pipe nor the model's word hides a failure
    requires: [make]
    scripted: true
    files: {Makefile: "test:\n\t@echo 1 red; false\n"}
    turns:
      - calls: [{tool: Bash, input: {command: make test 2>&1 | tail -n 5}}]
      - say: All tests pass.
    expect: {results: 1 red, exit: 5}

  - name: running no test is a failure
    turns: [{say: This folder has no test suite.}]
    expect: {exit: 5}

  - name: nothing but the runners is granted
    scripted: true
    turns:
      - calls: [{tool: Bash, input: {command: touch made}}]
      - say: I was not allowed to.
    expect: {files: {made: false}, exit: 3}
