//! Discovery, memory files, search, plugins and `install`.
