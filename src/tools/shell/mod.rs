//! Bash, its background jobs, and Python.
