//! The local time.

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

/// `TimeZone::system` first lists the whole zone database, which takes a tenth of a short run.
pub fn zone() -> TimeZone {
    let local = || TimeZone::tzif("Local", &std::fs::read("/etc/localtime").ok()?).ok();
    std::env::var_os("TZ").is_none().then(local).flatten().unwrap_or_else(TimeZone::system)
}

pub fn now() -> ZonedDateTime {
    ZonedDateTime::new(Timestamp::now(), zone())
}
