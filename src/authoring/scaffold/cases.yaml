# Run these with `claude-cli eval`; add --trust for cases with files or whole runs. No key is needed.
version: 1

# Requests for which it must be among the three best matches, and near misses where it must not lead.
ranks-for:
  - "help me with {words}"
ranks-not-for: []

cases:
  - name: the arguments reach the prompt
    arguments: the login page
    expect:
      expansion: the login page

  # A whole run, in a scratch folder. `claude-cli eval --live` records the model's turns for it.
  # - name: it writes the summary
  #   arguments: notes.txt
  #   files: {notes.txt: The launch moved to May.}
  #   allow: [Edit]
  #   expect:
  #     calls: [Read(notes.txt)]
  #     files: {summary.md: May}
