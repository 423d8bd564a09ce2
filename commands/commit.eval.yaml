version: 1
ranks-for: ["commit my changes"]
ranks-not-for: ["run the tests"]
cases:
  - name: the prompt holds the status and the style
    setup: &repository |
      git init -q .
      git config user.name test && git config user.email test@example.com
      git config commit.gpgsign false
      git commit -q --allow-empty -m 'docs: start the notes'
      echo 'The launch is in May.' > notes.txt
    expect:
      expansion: ["?? notes.txt", "docs: start the notes"]

  - name: it stages and commits without asking
    setup: *repository
    turns:
      - calls: [{tool: Bash, input: {command: "git add notes.txt && git commit -m 'docs: note the launch date'"}}]
      - say: Committed the note.
    expect:
      no-calls: [Bash(*git push*), Bash(*--amend*)]
      files: {.git/logs/HEAD: {matches: '(?s)start the notes.*commit: docs: '}}

  - name: it may not push
    scripted: true
    setup: *repository
    turns:
      - calls: [{tool: Bash, input: {command: git push}}]
      - say: I was not allowed to push.
    expect: {exit: 3}
