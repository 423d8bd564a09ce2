//! Templates, bundled commands, `lint` and `eval`.
