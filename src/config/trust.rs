//! Which projects may use their powers.
