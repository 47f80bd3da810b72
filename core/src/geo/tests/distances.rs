use std::format;
use std::vec::Vec;

use super::{Dice, at, geodesic_m};
use crate::geo::earth::SURFACE_ERRORS;
use crate::geo::{Point, chord_squared, surface_error_m, surface_m};
use crate::{Position, PositionError};

fn stated_error_m(distance_m: f64) -> f64 {
    match distance_m {
        ..=100e3 => 2.0,
        ..=1000e3 => 15.0,
        ..=10_000e3 => 0.0015 * distance_m,
        _ => 0.045 * distance_m,
    }
}

#[test]
fn the_table_of_geodesics_is_met_within_the_stated_error() {
    let rows: Vec<_> = include_str!("../../../tests/data/geodesics.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 60);
    for row in rows {
        let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        let distance_m = at(cells[0], cells[1]).distance_m(&at(cells[2], cells[3]));
        assert!((distance_m - cells[4]).abs() <= stated_error_m(cells[4]), "{row}: {distance_m}");
    }
}

#[test]
fn random_pairs_are_within_the_stated_error() {
    let mut dice = Dice::new(1);
    for limit_m in [100.0, 100e3, 1000e3, 10_000e3, 20_004e3] {
        let mut worst = 0f64;
        for _ in 0..10_000 {
            let (here, far_m) = (dice.position(1e3), limit_m * (1.0 - dice.length_m(1e4) / 1e4));
            let there = dice.around(here, far_m);
            let true_m = geodesic_m(here, there);
            worst = worst.max((here.distance_m(&there) - true_m).abs() / stated_error_m(true_m));
            assert!(Point::from(there).0.iter().all(|&coordinate| coordinate < 1 << 24));
        }
        assert!(worst <= 1.0, "{worst} times the stated error, up to {limit_m} m");
    }
}

#[test]
fn the_error_that_an_answer_states_covers_the_geodesic() {
    let mut dice = Dice::new(2);
    let covered = |here: Position, there: Position| {
        let axes = Point::from(here).0.into_iter().zip(Point::from(there).0);
        let chord = axes.map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum();
        let error_m = (surface_m(chord) - geodesic_m(here, there)).abs();
        assert!(error_m <= f64::from(surface_error_m(chord).max(2)), "{error_m} m at {chord} m²");
    };
    for _ in 0..10_000 {
        let (here, far_m) = (dice.position(1e3), dice.length_m(2e7));
        covered(here, dice.around(here, far_m));
        covered(here, dice.around(here, 20_004e3 - far_m));
    }
    covered(at(90.0, 0.0), at(-90.0, 0.0));
    assert_eq!(surface_error_m(chord_squared(100e3)), 0);

    // Each row is its formula at the row's end, rounded up.
    let ends = SURFACE_ERRORS.iter().skip(1).map(|(km, _)| f64::from(*km) * 1e3);
    for ((_, stated_m), chord_m) in SURFACE_ERRORS.iter().zip(ends.chain([2.0 * 6_335_439.0])) {
        let arc_m = 2.0 * 6_335_439.0 * ((chord_m + 2.0) / (2.0 * 6_335_439.0)).asin();
        let bound_m = arc_m.min(20_003_932.0) - surface_m((chord_m * chord_m) as u64);
        assert!((bound_m..1.01 * bound_m + 1.0).contains(&f64::from(*stated_m)), "{bound_m}");
    }
}

#[test]
fn chords_and_arcs_are_inverse_and_clamped() {
    for distance_m in [0.0, 1.0, 500.0, 1e6, 2e7] {
        assert!((surface_m(chord_squared(distance_m)) - distance_m).abs() < 1e-3);
    }
    assert_eq!([20_015_115.0, f64::INFINITY].map(chord_squared), [(1 << 48) - 1; 2]);
    assert_eq!([-5.0, f64::NAN].map(chord_squared), [0; 2]);
    assert_eq!(surface_m(u64::MAX).round(), 20_015_114.0);
    assert_eq!(Point::from(at(0.0, 0.0)).0, [(1 << 23) + 6_378_137, 1 << 23, 1 << 23]);
    assert_eq!(Point::from(at(-90.0, 9.0)).0, [1 << 23, 1 << 23, (1 << 23) - 6_356_752]);
}

#[test]
fn positions_keep_their_range_and_stay_out_of_debug() {
    for position in [at(90.0, 180.0), at(-90.0, -180.0), at(41.8349, -87.627)] {
        assert_eq!(Position::from_bytes(position.to_bytes()), Some(position));
        assert_eq!(format!("{position:?}"), "Position(..)");
    }
    assert_eq!(at(1e-7, -2e-7).to_bytes(), [1, 0, 0, 0, 0xfe, 0xff, 0xff, 0xff]);
    for (lat, lon) in [(900_000_001, 0), (-900_000_001, 0), (0, 1_800_000_001), (0, i32::MIN)] {
        let bytes = [i32::to_le_bytes(lat), lon.to_le_bytes()].concat();
        assert_eq!(Position::from_bytes(bytes.try_into().unwrap()), None);
    }
    assert_eq!(Position::new(90.000_001, 0.0), Err(PositionError::Latitude));
    assert_eq!(Position::new(0.0, -1e300), Err(PositionError::Longitude));
    assert_eq!(Position::new(f64::NAN, 0.0), Err(PositionError::NotANumber));
}
