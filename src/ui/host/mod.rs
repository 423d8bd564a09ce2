//! The control protocol, by which a host program such as the Agent SDK drives a run.
