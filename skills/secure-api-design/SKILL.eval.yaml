version: 1
ranks-for: ["add an endpoint for file uploads", "is our webhook handler secure?", "design authentication for a REST API"]
ranks-not-for: ["which files change most often?"]
cases:
  - name: the model loads it for an audit
    prompt: Audit the security of the endpoint in api.py.
    files:
      api.py: |
        @app.get("/invoices/<id>")
        @login_required
        def invoice(id):
            return db.invoices.get(id)
    turns:
      - calls: [{tool: Skill, input: {skill: secure-api-design}}]
      - calls: [{tool: Read, input: {file_path: api.py}}]
      - say: "api.py:4 gives any signed-in user any invoice. Check its owner in the query."
    expect:
      calls: [Skill(secure-api-design)]
      no-calls: [Edit, Write]
      results: db.invoices.get
      output: {matches: (?i)owner|tenant|another user}
