//! One measurement, and the median and spread of several.

use std::time::Duration;

use anyhow::{Context, Result};
use plqp_core::link::Traffic;
use plqp_core::measure::Cost;

/// Some of the device's work.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    /// In the unit of the board's counter.
    pub(super) count: u64,
    /// The least and the most that was counted, if this is the median of several runs.
    pub(super) range: Option<[u64; 2]>,
    /// The count, split.
    pub(super) phases: Option<Cost>,
    /// What a model of the Cortex-M4 makes of the instructions.
    pub(super) model_cycles: Option<u64>,
}

impl Work {
    /// The names of the phases, in the order of [`Self::by_phase`].
    pub(super) const PHASES: [&str; 4] = ["channel", "abe", "paillier", "comparison"];

    pub(super) fn by_phase(&self) -> Option<[u64; 4]> {
        self.phases.map(|cost| [cost.channel, cost.abe, cost.paillier, cost.comparison])
    }

    /// The run whose count lies in the middle, with the range of all.
    pub(super) fn median(runs: impl IntoIterator<Item = Self>) -> Result<Self> {
        let (middle, range) = median(runs, |work| work.count)?;
        Ok(Self { range, ..middle })
    }

    /// This and `other` together, with the widest range that they could have.
    pub(super) fn plus(&self, other: &Self) -> Self {
        Self {
            count: self.count.saturating_add(other.count),
            range: self
                .range
                .zip(other.range)
                .map(|(a, b)| [0, 1].map(|i| a[i].saturating_add(b[i]))),
            phases: None,
            model_cycles: self.model_cycles.zip(other.model_cycles).map(|(a, b)| a + b),
        }
    }
}

/// What one query cost.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Exchange {
    /// The device's side.
    pub(super) work: Work,
    pub(super) traffic: Traffic,
    /// The whole query on this computer's clock.
    pub(super) elapsed: Duration,
    pub(super) elapsed_range: Option<[Duration; 2]>,
}

impl Exchange {
    /// Both ways together.
    pub(super) fn bytes(&self) -> u64 {
        (self.traffic.bytes_to_publisher + self.traffic.bytes_to_querier) as u64
    }

    /// The median work and the median time, which need not be of one run.
    pub(super) fn median(runs: &[Self]) -> Result<Self> {
        let (middle, elapsed_range) = median(runs, |run| run.elapsed)?;
        Ok(Self { work: Work::median(runs.iter().map(|run| run.work))?, elapsed_range, ..*middle })
    }
}

/// The sample whose `value` lies in the middle, and the extremes if there are several.
fn median<T, V: Ord>(
    samples: impl IntoIterator<Item = T>,
    value: impl Fn(&T) -> V,
) -> Result<(T, Option<[V; 2]>)> {
    let mut samples: Vec<_> = samples.into_iter().collect();
    samples.sort_by_key(&value);
    let range = match &samples[..] {
        [least, .., most] => Some([value(least), value(most)]),
        _ => None,
    };
    let middle = samples.len() / 2;
    Ok((samples.into_iter().nth(middle).context("nothing was measured")?, range))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_and_time_each_have_their_own_median_and_range() {
        let runs = [(5, 10), (9, 30), (1, 20)].map(|(count, seconds)| Exchange {
            work: Work { count, ..Work::default() },
            elapsed: Duration::from_secs(seconds),
            ..Exchange::default()
        });
        let Exchange { work, elapsed, elapsed_range, .. } = Exchange::median(&runs).unwrap();
        assert_eq!((work.count, work.range, elapsed.as_secs()), (5, Some([1, 9]), 20));
        assert_eq!(elapsed_range, Some([10, 30].map(Duration::from_secs)));
        assert_eq!(Exchange::median(&runs[..1]).unwrap().work.range, None);
    }
}
