//! Driving a run from a host program.
