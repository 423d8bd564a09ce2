//! Files, processes, the sandbox and the web.
