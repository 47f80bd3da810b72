//! `plqp position`: shows how a position is read.

use plqp_input as input;
use plqp_input::terminal;
use serde_json::json;

/// Show how a position is read
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp position -33.8568,151.2153
  plqp position \"48°51.504'N 2°17.67'E\"
  plqp position walk.gpx --json")]
pub struct Args {
    /// Coordinates, a geo: URI or a link to a map; or an NMEA log or GPX file, for its last fix
    #[arg(value_name = "TEXT|FILE", allow_hyphen_values = true)]
    position: String,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Prints the latitude and the longitude in degrees.
pub fn run(args: Args) -> anyhow::Result<()> {
    let position = input::position_or_file(&args.position)?;
    let (lat, lon) = (position.lat_deg(), position.lon_deg());
    if args.json {
        terminal::print(json!({"lat": lat, "lon": lon}))?;
    } else {
        terminal::print(format_args!("{lat}, {lon}"))?;
    }
    Ok(())
}
