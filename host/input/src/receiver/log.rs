//! A whole log, judged as it would have been while it was written.

use plqp_core::fix::{self, Flaw, Limits, Reading, Time};

use super::{Locators, Receiver};
use crate::Fix;

const DAY_MS: i64 = 86_400_000;

/// The fixes that count, or else why none does. `None` if nothing in `bytes` tells of a fix.
pub(crate) fn fixes(bytes: &[u8], limits: &Limits) -> Option<Result<Vec<Fix>, Flaw>> {
    let has = |kind: fn(Reading) -> bool| {
        Receiver::default().read(bytes.iter().chain(b"\n")).any(|(_, reading)| kind(reading))
    };
    has(|reading| !matches!(reading, Reading::Accuracy(..))).then_some(())?;
    let has_dates = has(|reading| reading.time().and_then(Time::unix_s).is_some());
    let recorded = |fix: fix::Fix| Fix {
        position: fix.position,
        unix_seconds: fix.time.and_then(Time::unix_s),
    };

    let (mut locators, mut fixes) = (Locators::default(), Vec::new());
    let (mut now_ms, mut last) = (0, None);
    for (device, reading) in Receiver::default().read(bytes.iter().chain(b"\n")) {
        if let Reading::Fix(fix::Fix { time: Some(time), .. }) = reading {
            let step_ms = last.replace(time).map_or(0, |last| time.after_ms(last));
            // Without dates, an earlier time of day is on the next day.
            now_ms += if has_dates { step_ms.max(0) } else { step_ms.rem_euclid(DAY_MS) } as u64;
        }
        fixes.extend(locators.take((device, reading), limits, now_ms).map(recorded));
    }
    let flaw = locators.flaw(limits).unwrap_or(Flaw::Lost);
    for (_, locator) in &mut locators.0 {
        fixes.extend(locator.take(Reading::Lost(None), limits, now_ms).map(recorded));
    }
    // Each device finishes its fixes in its own time.
    if locators.0.len() > 1 {
        fixes.sort_by_key(|fix| fix.unix_seconds);
    }
    Some(if fixes.is_empty() { Err(flaw) } else { Ok(fixes) })
}
