//! `plqp demo`: a whole exchange with a throwaway authority.

use anyhow::{Context, Result, bail};
use plqp_core::Profile;
use plqp_core::{
    Attribute, Disclosure, Distance, Error, Grid, Level, Policy, Position, Rule, Rules,
};
use plqp_firmware::CounterUnit;
use plqp_input::terminal::no_effect;
use plqp_input::{self as input, BadInput, printable};
use plqp_measure::trial::{Role, Run, Scenario, Trial, profile_name, profile_parser};
use plqp_peer::device::board::BoardArgs;
use plqp_peer::show;
use serde_json::{Value, json};

use super::unused;

const PUBLISHERS_RADIUS_M: f64 = 10_000.0;
const QUERIERS_RADIUS_M: f64 = 500.0;

/// Run all four levels between a device and this computer, with a throwaway authority
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp demo
  plqp demo --board mps2-an386 --device-role querier
  plqp demo --profile lean
  plqp demo --level 3 --grid 200m --publisher-at -33.8568,151.2153 --querier-at -33.8915,151.2767
  plqp demo --policy 'friend and age >= 18' --attrs friend,age=21 --json")]
pub struct Args {
    /// The role that the device plays; this computer plays the other
    #[arg(long, value_name = "ROLE", default_value = "publisher")]
    device_role: Role,
    /// The algorithms: `lean` does without Paillier; `paper` runs them as published, which leaks, on the laboratory image
    #[arg(long, value_name = "NAME", default_value = "hardened", value_parser = profile_parser())]
    profile: Profile,
    /// Where the publisher is
    #[arg(
        long,
        value_name = "POS",
        default_value = "41.8349, -87.627",
        allow_hyphen_values = true
    )]
    publisher_at: String,
    /// Where the querier is
    #[arg(
        long,
        value_name = "POS",
        default_value = "41.8826, -87.6226",
        allow_hyphen_values = true
    )]
    querier_at: String,
    /// Whom the publisher's rules admit
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "friend and (university:iit or city:chicago)"
    )]
    policy: String,
    /// The querier's attributes, separated by commas
    #[arg(long, value_name = "LIST", default_value = "friend, university:iit")]
    attrs: String,
    /// Run this level only
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=4))]
    level: Option<u8>,
    /// The radius at levels 1 and 2 [default: 10km at level 1, 500m at level 2]
    #[arg(long, value_name = "LEN", allow_hyphen_values = true)]
    radius: Option<String>,
    /// The size of the cells that the publisher answers for, or `exact`
    #[arg(long, value_name = "LEN|exact", default_value = "exact", allow_hyphen_values = true)]
    grid: String,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    board: BoardArgs,
}

/// The options, read.
struct Setting {
    publisher_at: Position,
    querier_at: Position,
    policy: String,
    attributes: Vec<Attribute<'static>>,
    /// At levels 1 and 2.
    radii: [Distance; 2],
    grid: Grid,
}

impl Setting {
    fn read(args: &Args) -> Result<Self, BadInput> {
        let position =
            |text, option| input::position_or_file(text).map_err(|error| error.within(option));
        let given_m = args
            .radius
            .as_deref()
            .map(input::length_m)
            .transpose()
            .map_err(|error| error.within("--radius"))?;
        let radius = |default_m| {
            Distance::from_metres(given_m.unwrap_or(default_m))
                .ok_or_else(|| BadInput::new("--radius is negative"))
        };
        Ok(Self {
            publisher_at: position(&args.publisher_at, "--publisher-at")?,
            querier_at: position(&args.querier_at, "--querier-at")?,
            policy: input::policy(&args.policy).map_err(|error| error.within("--policy"))?,
            attributes: input::attributes(&args.attrs).map_err(|error| error.within("--attrs"))?,
            radii: [radius(PUBLISHERS_RADIUS_M)?, radius(QUERIERS_RADIUS_M)?],
            grid: input::grid(&args.grid).map_err(|error| error.within("--grid"))?,
        })
    }

    fn scenario(&self, level: Level) -> Result<Scenario<'_>> {
        let disclosure = match level {
            Level::One => Disclosure::Within(self.radii[0]),
            Level::Two => Disclosure::WithinAsked,
            Level::Three => Disclosure::Distance,
            Level::Four => Disclosure::Position,
        };
        let mut rules = Rules::new();
        rules.add(Rule::new(Policy::parse(&self.policy)?, disclosure, self.grid))?;
        Ok(Scenario {
            rules,
            attributes: &self.attributes,
            publisher_at: self.publisher_at,
            querier_at: self.querier_at,
        })
    }
}

/// Runs the command.
pub fn run(args: Args) -> Result<()> {
    let setting = Setting::read(&args)?;
    unused::board_options(&args.board, false);
    let is_unused = args.radius.is_some() && args.level.is_some_and(|level| level > 2);
    no_effect("--radius", is_unused, "only levels 1 and 2 have one");
    let (link, _emulator) = args.board.open(args.profile == Profile::Paper)?;
    let mut device = args.board.connect_for_trial(link)?;
    let status = device.status()?;
    unused::board_name(&args.board, status.board);
    let (board, unit) = (printable(status.board), status.counter);
    let mut trial = Trial::new(device, args.device_role);
    trial.profile = args.profile;
    let shown = perform(&args, &setting, &mut trial, &board, unit);
    shown.and(trial.end())
}

fn perform(
    args: &Args,
    setting: &Setting,
    trial: &mut Trial,
    board: &str,
    unit: CounterUnit,
) -> Result<()> {
    if !args.json {
        introduce(setting, trial, board);
    }
    let mut answers = Vec::new();
    for level in
        Level::ALL.into_iter().filter(|level| args.level.is_none_or(|only| only == level.number()))
    {
        let radius = (level == Level::Two).then_some(setting.radii[1]);
        trial.stage(&setting.scenario(level)?)?;
        let cold =
            trial.query(level, radius).with_context(|| format!("level {}", level.number()))?;
        if args.json {
            answers.push(as_json(&cold, unit));
            continue;
        }
        if trial.profile == Profile::Paper {
            tell_paper(&cold, unit);
            continue;
        }
        trial.idle()?;
        tell(&cold, &trial.query(level, radius)?, setting.grid, unit);
        if trial.profile == Profile::Hardened && level != Level::Four {
            let idle = work(trial.idle()?.total(), unit);
            println!("  Ahead, while idle   device: {idle} more, each time");
        }
    }
    if args.json {
        println!(
            "{}",
            json!({ "board": board, "profile": profile_name(trial.profile), "device_role": trial.role, "answers": answers })
        );
        return Ok(());
    }
    refuse_a_stranger(setting, trial)?;
    if unit == CounterUnit::Instructions {
        println!(
            "\nInstructions are counted by the emulator; they are not cycles. `plqp bench` measures more."
        );
    }
    Ok(())
}

fn introduce(setting: &Setting, trial: &Trial, board: &str) {
    let device = format!("the {board} board");
    let (publisher, querier) = match trial.role {
        Role::Publisher => (&*device, "this computer"),
        Role::Querier => ("this computer", &*device),
    };
    let at = |position: Position| format!("{}, {}", position.lat_deg(), position.lon_deg());
    let attributes: Vec<_> = setting.attributes.iter().map(Attribute::text).collect();
    println!("The publisher ({publisher}) is at {}.", at(setting.publisher_at));
    println!("  Its rules admit: {}", printable(&setting.policy));
    println!("The querier ({querier}) is at {}.", at(setting.querier_at));
    println!("  Its key attests: {}", printable(&attributes.join(", ")));
    if trial.profile == Profile::Paper {
        println!("In the paper profile a querier can learn far more than its answer: see");
        println!("`plqp audit --profile paper`.");
        return;
    }
    println!(
        "At every level the publisher learns that the querier's key fits the rule, and nothing of"
    );
    println!(
        "where the querier is or of the answer. The authority that issued the key takes no part."
    );
}

fn tell(cold: &Run, warm: &Run, grid: Grid, unit: CounterUnit) {
    let (question, hidden) = match cold.answer.level {
        Level::One => {
            ("Within a radius that the publisher chose?", "the distance and the direction")
        }
        Level::Two => (
            "Within a radius that the querier chose?",
            "the distance and the direction; from the publisher, the radius",
        ),
        Level::Three if grid == Grid::EXACT => {
            ("How far?", "little: an exact distance fits only a handful of points, so use --grid")
        }
        Level::Three => ("How far?", "where in its cell the publisher is"),
        Level::Four if grid == Grid::EXACT => ("Where?", "nothing of the publisher's position"),
        Level::Four => ("Where?", "where in its cell the publisher is"),
    };
    println!("\nLevel {}: {question}", cold.answer.level.number());
    println!("  The querier learns  the publisher is {}", show::sentence(&cold.answer));
    println!("  Still hidden        {hidden}");
    tell_cost("First meeting", cold, unit);
    tell_cost("Asking again", warm, unit);
}

/// An amount of a device's work.
fn work(count: u64, unit: CounterUnit) -> String {
    let millions = count as f64 / 1e6;
    match unit {
        CounterUnit::Instructions => format!("{millions:.1} M instructions"),
        CounterUnit::Cycles { hertz } => {
            format!("{millions:.1} M cycles ({:.2} s)", count as f64 / f64::from(hertz))
        }
        CounterUnit::Nanoseconds => format!("{millions:.1} ms"),
        _ => format!("{millions:.1} M counts"),
    }
}

/// The paper profile hides nothing for sure, and a second query costs what the first did.
fn tell_paper(run: &Run, unit: CounterUnit) {
    println!("\nLevel {}", run.answer.level.number());
    println!("  The querier learns  the publisher is {}", show::sentence(&run.answer));
    tell_cost("Each query", run, unit);
}

fn tell_cost(label: &str, Run { traffic, cost, .. }: &Run, unit: CounterUnit) {
    let [up, down] = [traffic.bytes_to_publisher, traffic.bytes_to_querier]
        .map(|bytes| show::grouped(bytes as u64));
    println!(
        "  {label:<19} {up} bytes to the publisher, {down} back; device: {}",
        work(cost.total(), unit)
    );
}

fn as_json(run: &Run, unit: CounterUnit) -> Value {
    let mut answer = show::json(&run.answer);
    answer["bytes_to_publisher"] = run.traffic.bytes_to_publisher.into();
    answer["bytes_to_querier"] = run.traffic.bytes_to_querier.into();
    let field = match unit {
        CounterUnit::Instructions => "device_instructions",
        CounterUnit::Nanoseconds => "device_nanoseconds",
        _ => "device_cycles",
    };
    answer[field] = run.cost.total().into();
    answer
}

fn refuse_a_stranger(setting: &Setting, trial: &mut Trial) -> Result<()> {
    let mut name = String::from("stranger");
    while setting.policy.contains(&name) && name.len() < Attribute::MAX_NAME_BYTES {
        name.push('x');
    }
    let attributes = [Attribute::parse(&name)?];
    trial.stage(&Scenario { attributes: &attributes, ..setting.scenario(Level::Four)? })?;
    match trial.query(Level::Four, None) {
        Err(error) if error.downcast_ref() == Some(&Error::NotAdmitted) => {
            println!("\nAnother querier, whose key attests only \"{name}\", is refused: {error}.");
            if trial.profile != Profile::Paper {
                println!("  It can read the levels and the policies, and learns nothing else.");
            }
            Ok(())
        }
        Err(error) => Err(error),
        Ok(_) => bail!("a key for \"{name}\" was admitted"),
    }
}
