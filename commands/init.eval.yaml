version: 1
cases:
  - name: it writes the notes without asking
    files: {Makefile: "test:\n\tsh test.sh\n", test.sh: "true\n"}
    turns:
      - calls: [{tool: Read, input: {file_path: Makefile}}]
      - calls: [{tool: Write, input: {file_path: CLAUDE.md, content: "Test with `make test`.\n"}}]
      - say: I wrote CLAUDE.md.
    expect: {files: {CLAUDE.md: make test}}

  - name: it may write nothing else
    scripted: true
    turns:
      - calls: [{tool: Write, input: {file_path: README.md, content: x}}]
      - say: I was not allowed to.
    expect: {files: {README.md: false}, exit: 3}
