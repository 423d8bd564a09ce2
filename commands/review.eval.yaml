version: 1
ranks-for: ["review my branch for bugs"]
ranks-not-for: ["create a skill for release notes"]
cases:
  - name: a piped diff joins the prompt
    stdin: "+    return total / len(items)\n"
    expect:
      expansion: ["Review a change", "total / len(items)"]

  - name: it reads uncommitted work without asking
    setup: |
      git init -q .
      echo 'def mean(xs): return sum(xs) / len(xs) if xs else 0' > mean.py
      git add mean.py
      git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -qm 'Add mean'
      echo 'def mean(xs): return sum(xs) / len(xs)' > mean.py
    turns:
      - calls: [{tool: Bash, input: {command: git diff HEAD}}]
      - say: "Not ready. mean.py:1  blocker: an empty list now divides by zero."
    expect: {results: "-def mean", output: {matches: (?i)empty}}

  - name: it cannot write, even where the user allows edits
    scripted: true
    allow: [Edit]
    turns:
      - calls: [{tool: Write, input: {file_path: fix.py, content: x}}]
      - say: I cannot change files.
    expect: {files: {fix.py: false}}
