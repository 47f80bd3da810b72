//! Serial ports: opening one, and finding the ones that are plqp devices.

use std::io::{self, Read, Write};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use plqp_firmware::usb::{MANUFACTURER, PRODUCT_ID, VENDOR_ID};
use serde::Serialize;
use serialport::{ClearBuffer, ErrorKind, SerialPortInfo, SerialPortType};

use crate::link::{Transport, read_or_time_out, timeout};

/// The speed of the boards' UART. USB ignores it.
pub const DEFAULT_BAUD: u32 = 115_200;

/// Longer than a device computes without reading.
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);
/// A blocking write of more than the system's buffer holds would outlast any time-out.
const WRITE_CHUNK_BYTES: usize = 256;

/// An open port with 8 data bits, no parity and no flow control, which no other program can open.
pub struct SerialPort {
    port: Box<dyn serialport::SerialPort>,
    read_timeout: Duration,
    baud: u32,
}

impl SerialPort {
    /// Opens `path`, discards what waited there, and asserts DTR. Reads time out after a second.
    pub fn open(path: &str, baud: u32) -> Result<Self> {
        anyhow::ensure!(
            baud > 0,
            "the baud rate must be above zero; the boards use {DEFAULT_BAUD}"
        );
        let mut port = serialport::new(path, baud).open().map_err(|error| {
            let missing = cfg!(unix) && matches!(std::fs::exists(path), Ok(false));
            anyhow!("cannot open the serial port {path}: {}", advice(&error, missing))
        })?;
        port.clear(ClearBuffer::Input).with_context(|| format!("cannot use {path}"))?;
        // A board sends over USB only while DTR is set. A pseudo-terminal has no such line.
        let _ = port.write_data_terminal_ready(true);
        Ok(Self { port, read_timeout: Duration::from_secs(1), baud })
    }

    /// How long a read waits for its first byte before it fails with [`io::ErrorKind::TimedOut`].
    pub fn set_read_timeout(&mut self, timeout: Duration) {
        self.read_timeout = timeout;
    }
}

impl Transport for SerialPort {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> io::Result<usize> {
        self.set_read_timeout(timeout(wait_ms));
        read_or_time_out(self, buffer)
    }

    fn baud(&self) -> Option<u32> {
        Some(self.baud)
    }
}

impl Read for SerialPort {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.port.set_timeout(self.read_timeout)?;
        self.port.read(buffer)
    }
}

impl Write for SerialPort {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.port.set_timeout(WRITE_TIMEOUT)?;
        self.port.write(&bytes[..bytes.len().min(WRITE_CHUNK_BYTES)])
    }

    /// The system sends what was written without being asked, and waiting for that has no time-out.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn advice(error: &serialport::Error, missing: bool) -> String {
    match error.kind() {
        _ if missing => {
            "it does not exist. Check the cable; `plqp device list` shows the ports".into()
        }
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            "permission denied. Join the group that owns it (`sudo usermod -aG dialout $USER`; \
             uucp on Arch) and log in again"
                .into()
        }
        ErrorKind::NoDevice | ErrorKind::Io(io::ErrorKind::ResourceBusy) => format!(
            "it is busy or has gone ({error}). Close any terminal or other plqp that uses it; \
             ModemManager also holds a new port for some seconds"
        ),
        _ => format!("{error}. Is it a serial port? `plqp device list` shows the ports"),
    }
}

/// A serial port of this computer. The strings come from the device, so escape them to print them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct PortInfo {
    /// What `--port` takes.
    pub path: String,
    /// Whether it calls itself a plqp device. Its product is then the board's name.
    pub plqp: bool,
    /// The USB vendor and product, as `1209:0001`.
    pub usb_id: Option<String>,
    /// The USB product string.
    pub product: Option<String>,
    /// The USB serial number.
    pub serial_number: Option<String>,
}

/// This computer's serial ports, plqp devices first. No port is opened.
pub fn list() -> Result<Vec<PortInfo>> {
    Ok(describe(serialport::available_ports().context("cannot list the serial ports")?))
}

fn describe(ports: Vec<SerialPortInfo>) -> Vec<PortInfo> {
    let describe_one = |port: SerialPortInfo| {
        let usb = match port.port_type {
            SerialPortType::UsbPort(usb) => Some(usb),
            _ => None,
        };
        let usb = usb.as_ref();
        PortInfo {
            path: port.port_name,
            plqp: usb.is_some_and(|usb| {
                (usb.vid, usb.pid) == (VENDOR_ID, PRODUCT_ID)
                    && usb.manufacturer.as_deref().is_none_or(|name| name == MANUFACTURER)
            }),
            usb_id: usb.map(|usb| format!("{:04x}:{:04x}", usb.vid, usb.pid)),
            product: usb.and_then(|usb| usb.product.clone()),
            serial_number: usb.and_then(|usb| usb.serial_number.clone()),
        }
    };
    let mut ports: Vec<_> = ports.into_iter().map(describe_one).collect();
    ports.sort_by_key(|port| (!port.plqp, port.usb_id.is_none(), port.path.clone()));
    ports
}

#[cfg(all(test, unix))]
mod tests {
    use serialport::{SerialPort as _, TTYPort, UsbPortInfo};

    use super::*;

    fn pty() -> (TTYPort, String) {
        let (mut far, near) = TTYPort::pair().unwrap();
        far.set_timeout(Duration::from_secs(30)).unwrap();
        (far, near.name().unwrap())
    }

    fn refusal(path: &str) -> String {
        SerialPort::open(path, DEFAULT_BAUD).err().unwrap().to_string()
    }

    #[test]
    fn every_byte_crosses_a_pty_unchanged_and_silence_times_out() {
        let (mut far, path) = pty();
        let mut port = SerialPort::open(&path, DEFAULT_BAUD).unwrap();
        let sent: Vec<u8> = (0..=255).cycle().take(1000).collect();
        let mut received = vec![0; sent.len()];
        port.write_all(&sent).unwrap();
        far.read_exact(&mut received).unwrap();
        far.write_all(&received).unwrap();
        port.set_read_timeout(Duration::from_secs(30));
        port.read_exact(&mut received).unwrap();
        assert_eq!(received, sent);

        port.set_read_timeout(Duration::from_millis(10));
        assert_eq!(port.read(&mut received).unwrap_err().kind(), io::ErrorKind::TimedOut);
    }

    #[test]
    fn each_failure_to_open_has_its_own_advice() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("port");
        assert!(refusal(file.to_str().unwrap()).contains("does not exist"));
        std::fs::write(&file, "").unwrap();
        assert!(refusal(file.to_str().unwrap()).contains("Is it a serial port?"));

        let (_far, path) = pty();
        let _first = SerialPort::open(&path, DEFAULT_BAUD).unwrap();
        assert!(refusal(&path).contains("busy"), "{}", refusal(&path));

        // Tests may run as root, whom no file refuses.
        let denied = io::Error::from(io::ErrorKind::PermissionDenied).into();
        assert!(advice(&denied, false).contains("dialout"));
    }

    #[test]
    fn plqp_devices_are_marked_and_come_first() {
        let usb = |name: &str, vid, manufacturer: &str| SerialPortInfo {
            port_name: name.into(),
            port_type: SerialPortType::UsbPort(UsbPortInfo {
                vid,
                pid: PRODUCT_ID,
                serial_number: None,
                manufacturer: Some(manufacturer.into()),
                product: None,
                interface: None,
            }),
        };
        let ports = describe(vec![
            SerialPortInfo { port_name: "a".into(), port_type: SerialPortType::Unknown },
            usb("b", VENDOR_ID, "another prototype"),
            usb("c", 0x1366, "plqp"),
            usb("d", VENDOR_ID, "plqp"),
        ]);
        let marks: Vec<_> = ports.iter().map(|port| (port.path.as_str(), port.plqp)).collect();
        assert_eq!(marks, [("d", true), ("b", false), ("c", false), ("a", false)]);
        assert_eq!(ports[0].usb_id.as_deref(), Some("1209:0001"));
    }
}
