//! How long a query's bytes would take on a link.

use plqp_core::link::Traffic;
use plqp_peer::show::grouped;

/// A link as a rate and a delay. Nothing is lost on it, and nothing is sent twice.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkModel {
    /// As `--link` takes it, or `custom`.
    pub(super) name: &'static str,
    /// Of the query's own bytes, after the link's overhead.
    pub(super) bits_per_s: f64,
    /// For each message, so twice for a round trip.
    pub(super) delay_ms: f64,
    /// Where the two figures come from.
    pub(super) assumption: String,
}

/// What `--link` names.
#[derive(Clone, Debug, PartialEq)]
pub enum LinkChoice {
    /// Its rate is that of `--baud`.
    Uart,
    /// A link whose figures the user gave.
    Other(LinkModel),
}

impl LinkModel {
    /// A UART at `baud` bits a second.
    pub fn uart(baud: u32) -> Self {
        let baud_text = grouped(baud.into());
        Self {
            name: "uart",
            bits_per_s: f64::from(baud) * 8.0 / 10.0,
            delay_ms: 0.0,
            assumption: format!("a UART at {baud_text} baud, with ten bits to a byte"),
        }
    }

    pub(super) fn ms(&self, traffic: &Traffic) -> f64 {
        let bytes = traffic.bytes_to_publisher + traffic.bytes_to_querier;
        self.parts_ms(bytes as f64, traffic.round_trips as f64).iter().sum()
    }

    /// The time of the bytes at the link's rate, and that of the round trips.
    pub(super) fn parts_ms(&self, bytes: f64, round_trips: f64) -> [f64; 2] {
        [8.0 * bytes * 1e3 / self.bits_per_s, 2.0 * round_trips * self.delay_ms]
    }

    pub(super) fn describe(&self) -> String {
        let rate = grouped(self.bits_per_s.round() as u64);
        format!("{} ({rate} bit/s, and {} ms for each message)", self.assumption, self.delay_ms)
    }
}

impl LinkChoice {
    /// Reads a link's name, or `RATE,DELAY` such as `250k,20ms`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const HELP: &str = "give uart, usb, ble or lora, or RATE,DELAY: bits a second and \
                            milliseconds for each message, such as 250k,20ms";
        let text = text.trim().to_lowercase();
        let (name, bits_per_s, delay_ms, assumption) = match text.as_str() {
            "uart" => return Ok(Self::Uart),
            "usb" => (
                "usb",
                8.0 * 64.0 * 8.0 / 1e-3,
                1.0,
                "full-speed USB with eight packets of 64 bytes in each frame of 1 ms, where a \
                 message waits for the next frame",
            ),
            "ble" => (
                "ble",
                4.0 * 244.0 * 8.0 / 30e-3,
                30.0,
                "an open Bluetooth LE connection with four packets of 244 bytes in each interval \
                 of 30 ms, where a message waits for the next interval",
            ),
            // A symbol takes 1.024 ms. A full packet is 390.25 symbols, and any has at least 20.25.
            "lora" => (
                "lora",
                255.0 * 8.0 / (390.25 * 1.024e-3),
                21.0,
                "LoRa at spreading factor 7, 125 kHz and coding rate 4/5, in packets of 255 \
                 bytes, with no limit on the duty cycle",
            ),
            custom => {
                let (rate, delay) = custom.split_once(',').ok_or(HELP)?;
                let rate = rate.trim().trim_end_matches("bit/s").trim_end_matches("bps");
                let rate = scaled(rate, &[("k", 1e3), ("m", 1e6)]);
                let delay = scaled(delay, &[("ms", 1.0), ("s", 1e3)]);
                (
                    "custom",
                    rate.filter(|rate| (1.0..=1e12).contains(rate)).ok_or(HELP)?,
                    delay.filter(|delay| (0.0..=1e8).contains(delay)).ok_or(HELP)?,
                    "the link that was given",
                )
            }
        };
        Ok(Self::Other(LinkModel { name, bits_per_s, delay_ms, assumption: assumption.into() }))
    }
}

/// A number, times the size of the first of `units` that it ends in.
fn scaled(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim();
    let with_unit = units.iter().find_map(|&(unit, size)| Some((text.strip_suffix(unit)?, size)));
    let (number, size) = with_unit.unwrap_or((text, 1.0));
    Some(number.trim().parse::<f64>().ok()? * size)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ms(link: &str) -> Option<f64> {
        let LinkChoice::Other(link) = LinkChoice::parse(link).ok()? else { return None };
        Some(link.ms(&Traffic { bytes_to_publisher: 200, bytes_to_querier: 55, round_trips: 2 }))
    }

    #[test]
    fn a_link_costs_its_rate_and_two_delays_a_round_trip() {
        for link in ["2040,250", "2.04k, 0.25s", "2.04 kbit/s,250 ms", "0.00204Mbps,250ms"] {
            assert!((ms(link).unwrap() - 2000.0).abs() < 1e-6, "{link}");
        }
        // Semtech's formula gives 399.6 ms for one packet of 255 bytes.
        assert!((ms("LoRa").unwrap() - 4.0 * 21.0 - 399.6).abs() < 0.1);
        for link in ["", "wifi", "9600", "0,1", "1,-1", "nan,1", "1,inf", "1,2,3", "1x,2"] {
            assert_eq!(ms(link), None, "{link}");
        }
    }
}
