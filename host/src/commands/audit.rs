//! `plqp audit`: what a set of rules gives away.

use std::path::{Path, PathBuf};

use anyhow::Result;
use plqp_core::Profile;
use plqp_core::{Disclosure, Distance, Grid, Policy, Rule};
use plqp_input::rules::Config;
use plqp_input::terminal::no_effect;
use plqp_input::{self as input, BadInput, printable};
use plqp_measure::audit::{Audit, Keys, plot, report};
use plqp_measure::forms;
use plqp_measure::trial::{profile_name, profile_parser};
use plqp_peer::files::Output;
use serde_json::{Value, json};

/// Show what rules give away, by querying a throwaway publisher inside this process
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp audit
  plqp audit --config work.toml --svg audit.svg
  plqp audit --grid 500m --at -33.8568,151.2153
  plqp audit --profile paper --json")]
pub struct Args {
    /// The rules to check; their stored budgets are not touched [default: rules.toml, and where
    /// there is none, a sample at each of levels 1 to 3]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Give every rule this grid instead [default for the samples: exact]
    #[arg(long, value_name = "LEN|exact", allow_hyphen_values = true)]
    grid: Option<String>,
    /// The algorithms: `lean` does without Paillier, and `paper` runs them as published
    #[arg(long, value_name = "NAME", default_value = "hardened", value_parser = profile_parser())]
    profile: Profile,
    /// Where the publisher is
    #[arg(
        long,
        value_name = "POS",
        default_value = "41.8349, -87.627",
        allow_hyphen_values = true
    )]
    at: String,
    /// Draw each strategy's queries and conclusion in this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Let --svg replace a file that is no earlier plot
    #[arg(long)]
    force: bool,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

/// Runs the command.
pub fn run(args: Args) -> Result<()> {
    let at = input::position_or_file(&args.at).map_err(|error| error.within("--at"))?;
    let grid = args.grid.as_deref().map(input::grid).transpose();
    let grid = grid.map_err(|error| error.within("--grid"))?;
    let beside = Some(Path::new("rules.toml")).filter(|path| path.symlink_metadata().is_ok());
    let path = args.config.as_deref().or(beside);
    let config = path.map(Config::read).transpose()?;
    let rules = match &config {
        Some(config) => config.rules().as_slice().to_vec(),
        None => samples()?,
    };
    // A slip of the hand must not put the plot in place of the rules.
    if args
        .svg
        .as_ref()
        .is_some_and(|path| path.extension().is_none_or(|end| !end.eq_ignore_ascii_case("svg")))
    {
        return Err(BadInput::new("the name must end in .svg").within("--svg").into());
    }
    let svg = args.svg.as_deref().map(|path| Output { path, form: forms::PLOT, force: args.force });
    Output::check_all(svg.as_slice()).map_err(|error| error.within("--svg"))?;
    no_effect("--force", args.force && svg.is_none(), "no file is written");

    let keys = Keys::generate(args.profile)?;
    if !args.json {
        let profile = profile_name(args.profile);
        match path {
            Some(path) => println!("The rules of {}.", printable(&path.to_string_lossy())),
            None => println!("Sample rules, since there is no rules.toml here."),
        }
        println!(
            "A querier whom the rule admits, against a publisher that stays put ({profile} profile)."
        );
    }
    let mut audits = Vec::new();
    for mut rule in rules {
        rule.grid = grid.unwrap_or(rule.grid);
        let audit = Audit::run(&keys, rule, at)?;
        if !args.json {
            println!("\n{}", report::text(&audit));
        }
        audits.push(audit);
    }
    if args.json {
        let rules: Value = audits.iter().map(report::json).collect();
        let (profile, config) = (profile_name(args.profile), path.map(Path::to_string_lossy));
        println!("{}", json!({ "profile": profile, "config": config, "rules": rules }));
    } else {
        println!("\nA budget slows a querier down. Only a grid limits what it finds in the end.");
    }
    if let Some(svg) = svg {
        svg.write(plot::svg(args.profile, &audits).as_bytes())
            .map_err(|error| error.within("--svg"))?;
    }
    Ok(())
}

fn samples() -> Result<Vec<Rule<'static>>> {
    let policy = Policy::parse("friend")?;
    let within = Disclosure::Within(Distance::from_chord_squared(
        plqp_core::hazmat::chord_squared(10_000.0),
    ));
    let disclosures = [Disclosure::Distance, Disclosure::WithinAsked, within];
    Ok(disclosures.map(|disclosure| Rule::new(policy, disclosure, Grid::EXACT)).to_vec())
}
