//! WebFetch and WebSearch.
