//! `plqp device list`.

use anyhow::Result;
use plqp_input::printable;
use plqp_input::terminal;
use plqp_peer::device::serial::{self, PortInfo};

/// List the serial ports, plqp devices first
#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

/// Prints the ports.
pub fn run(args: Args) -> Result<()> {
    let ports = serial::list()?;
    if args.json {
        return Ok(terminal::print(serde_json::json!({ "ports": ports }))?);
    }
    let width = ports.iter().map(|port| port.path.len()).max().unwrap_or(0);
    for port in &ports {
        terminal::print(line(port, width))?;
    }
    if !ports.iter().any(|port| port.plqp) {
        eprintln!(
            "No plqp device is on USB. Flash one with `plqp flash`, and connect its own USB socket \
             (\"nRF USB\" on the nRF52840 DK) with a cable that carries data."
        );
    }
    Ok(())
}

fn line(port: &PortInfo, width: usize) -> String {
    let kind = if port.plqp { Some("plqp") } else { port.usb_id.as_deref() };
    let details = [kind, port.product.as_deref(), port.serial_number.as_deref()];
    let details: Vec<_> = details.into_iter().flatten().collect();
    printable(format!("{:width$}  {}", port.path, details.join("  ")).trim_end())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_cannot_steer_the_terminal_by_its_name() {
        let port = PortInfo {
            path: "/dev/ttyACM0".into(),
            plqp: true,
            usb_id: Some("1209:0001".into()),
            product: Some("pico2\x1b[2J".into()),
            serial_number: Some("AB".into()),
        };
        assert_eq!(line(&port, 13), r"/dev/ttyACM0   plqp  pico2\u{1b}[2J  AB");
    }
}
