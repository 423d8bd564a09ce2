//! A scratch project and a scripted Messages API.
