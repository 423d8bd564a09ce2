version: 1
ranks-for: ["what should we refactor first?", "where is the technical debt in this repository?"]
ranks-not-for: ["add rate limits to the login endpoint"]
cases:
  - name: its script runs without asking and counts right
    setup: |
      git init -q .
      git config user.name test && git config user.email test@example.com
      git config commit.gpgsign false
      change() { subject=$1; shift; for f; do echo x >> "$f"; done; git add .; git commit -qm "$subject"; }
      change 'Add a prefix' cart.py "it's tax.py" gone.py
      change 'Fix rounding' cart.py "it's tax.py"
      rm gone.py
      change 'Add coupons' cart.py
    turns:
      - calls: [{tool: Bash, input: {command: 'sh "${CWD}/.claude/skills/code-hotspots/scripts/hotspots.sh"'}}]
      - say: cart.py changes most, though three commits prove little.
    expect:
      calls: [Bash(*hotspots.sh*)]
      results:
        matches: ['3 +1 +1 +3  cart.py', "2 +100%  cart.py  it's tax.py"]
        lacks: gone.py
      output: cart.py
