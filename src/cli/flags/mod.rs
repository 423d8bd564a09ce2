//! Groups of flags that several subcommands share.

mod workspace;

pub use workspace::WorkspaceFlags;
