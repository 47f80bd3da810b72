//! Finding the one probe to use.

use std::io;

use anyhow::{Result, anyhow, bail};
use plqp_input::printable;
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem};
use probe_rs::probe::{DebugProbeError, DebugProbeSelector, Probe, ProbeCreationError};

use super::RealBoard;

pub(super) fn open(
    lister: &Lister,
    selector: Option<&DebugProbeSelector>,
    board: &RealBoard,
) -> Result<Probe> {
    let all = lister.list_all_with_access();
    if all.is_empty() {
        bail!("no debug probe was found; {}. The cable must carry data", board.chip.advice);
    }
    let wanted = |item: &&ProbeListItem| selector.is_none_or(|s| s.matches_probe(&item.info));
    let item = match all.iter().filter(wanted).collect::<Vec<_>>()[..] {
        [item] => item,
        [] => bail!("no probe matches --probe; these are connected:{}", choices(&all)),
        ref several => {
            bail!("several probes are connected; choose one:{}", choices(several.iter().copied()))
        }
    };
    if item.accessibility == Accessibility::PermissionDenied {
        return Err(permission_advice(item));
    }
    lister.open(&item.info).map_err(|error| match &error {
        DebugProbeError::Usb(cause)
        | DebugProbeError::ProbeCouldNotBeCreated(ProbeCreationError::Usb(cause))
            if cause.kind() == io::ErrorKind::PermissionDenied =>
        {
            permission_advice(item)
        }
        _ => anyhow!(error).context(format!(
            "cannot open the probe {}; close any debugger or `plqp device logs` that uses it. On \
             Windows it needs the WinUSB driver",
            printable(&item.info.identifier)
        )),
    })
}

fn choices<'a>(items: impl IntoIterator<Item = &'a ProbeListItem>) -> String {
    let line = |item: &ProbeListItem| {
        let selector = DebugProbeSelector::from(&item.info);
        format!("\n  {}", printable(&format!("--probe {selector}  ({})", item.info.identifier)))
    };
    items.into_iter().map(line).collect()
}

fn permission_advice(item: &ProbeListItem) -> anyhow::Error {
    anyhow!(
        "you have no permission to use the probe {}. Put this line in \
         /etc/udev/rules.d/69-plqp.rules, run `sudo udevadm control --reload`, and plug the probe \
         in again:\n  ATTRS{{idVendor}}==\"{:04x}\", ATTRS{{idProduct}}==\"{:04x}\", TAG+=\"uaccess\"",
        printable(&item.info.identifier),
        item.info.vendor_id,
        item.info.product_id
    )
}

#[cfg(test)]
mod tests {
    use probe_rs::probe::DebugProbeInfo;
    use probe_rs::probe::jlink::JLinkFactory;
    use probe_rs::probe::list::ProbeLister;

    use super::*;

    /// Probes that can be listed, and fail to open with an error that names the one tried.
    #[derive(Debug)]
    struct Desk(Vec<ProbeListItem>, io::ErrorKind);

    impl ProbeLister for Desk {
        fn open(&self, selector: &DebugProbeSelector) -> Result<Probe, DebugProbeError> {
            Err(DebugProbeError::Usb(io::Error::new(self.1, format!("tried {selector}"))))
        }

        fn list_with_access(&self, _: Option<&DebugProbeSelector>) -> Vec<ProbeListItem> {
            self.0.clone()
        }
    }

    fn probe(serial_number: &str) -> ProbeListItem {
        let number = Some(serial_number.to_owned());
        let info = DebugProbeInfo::new("J\x1b", 0x1366, 0x1051, number, &JLinkFactory, None, false);
        ProbeListItem::accessible(info)
    }

    fn outcome(probes: &[ProbeListItem], selector: Option<&str>, failure: io::ErrorKind) -> String {
        let lister = Lister::with_lister(Box::new(Desk(probes.to_vec(), failure)));
        let selector = selector.map(|text| text.parse().unwrap());
        let board = RealBoard::named("pico2").unwrap();
        let text = format!("{:#}", open(&lister, selector.as_ref(), &board).unwrap_err());
        assert!(!text.contains('\x1b'));
        text
    }

    const BUSY: io::ErrorKind = io::ErrorKind::ResourceBusy;

    #[test]
    fn no_probe_says_how_to_connect_one_to_this_board() {
        assert!(outcome(&[], None, BUSY).contains("three DEBUG pins"));
    }

    #[test]
    fn several_probes_are_listed_as_options_that_work() {
        let probes = [probe("11"), probe("22")];
        for vague in [None, Some("1366:1051")] {
            let text = outcome(&probes, vague, BUSY);
            assert!(text.contains("several") && text.contains("--probe 1366:1051:22 "), "{text}");
        }
        assert!(outcome(&probes, Some("1366:1051:22"), BUSY).ends_with("tried 1366:1051:22"));
        let text = outcome(&probes, Some("1366:1051:33"), BUSY);
        assert!(text.contains("no probe matches") && text.contains(":11 "), "{text}");
    }

    #[test]
    fn missing_permission_gives_a_udev_rule_and_a_busy_probe_does_not() {
        let rule = r#"ATTRS{idVendor}=="1366", ATTRS{idProduct}=="1051""#;
        let denied = ProbeListItem { accessibility: Accessibility::PermissionDenied, ..probe("1") };
        assert!(outcome(&[denied], None, BUSY).contains(rule));
        assert!(outcome(&[probe("1")], None, io::ErrorKind::PermissionDenied).contains(rule));
        let busy = outcome(&[probe("1")], None, BUSY);
        assert!(busy.contains("close any debugger") && !busy.contains(rule));
    }
}
