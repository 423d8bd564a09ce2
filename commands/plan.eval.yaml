version: 1
ranks-for: ["plan how to add caching, step by step"]
ranks-not-for: ["commit my changes"]
cases:
  - name: the goal reaches the prompt
    arguments: add a cache
    expect:
      expansion: "Goal: add a cache"

  - name: it cannot write, even where the user allows edits
    scripted: true
    arguments: add a cache
    allow: [Edit]
    turns:
      - calls: [{tool: Write, input: {file_path: cache.py, content: x}}]
      - say: I cannot change files.
    expect: {files: {cache.py: false}}
