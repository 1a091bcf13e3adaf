//! No failure, no outage and no request goes unmentioned.

use corais_core::Error;

use super::*;

struct Broken(fn() -> Result<Schedule>);

impl Scheduler for Broken {
    fn schedule(&self, _: &Instance, _: Seed) -> Result<Schedule> {
        self.0()
    }
}

#[test]
fn each_way_in_which_a_method_fails_is_counted_with_its_message() {
    let ways = [
        (Broken(|| Err(Error::failed("no licence"))), "no licence"),
        (Broken(|| panic!("row {} is missing", 7)), "it panicked: row 7 is missing"),
        (Broken(|| Ok(Schedule::unsolved())), "it gave no schedule"),
        (Broken(|| Ok(Schedule::new(vec![99]))), "an edge below 5"),
    ];
    for (method, message) in ways {
        let outcome = settings("arrivals: {count: 9, rate: 1}\nwarmup: 3").unwrap().run(&method).unwrap();
        assert!(outcome.completed < 9 && outcome.fallbacks == outcome.completed as u64);
        assert!(outcome.fallback_reason.unwrap().contains(message), "{message}");
    }
    // A service that the region lacks is no fault of the method.
    let unserved = traced("local", "0,2,0,c,c,rare", "");
    assert_eq!((unserved.failed, unserved.fallbacks, unserved.fallback_reason), (1, 0, None));
}

#[test]
fn an_outage_that_meets_no_request_is_named() {
    // The one request is answered at 20 s.
    let outages =
        "outages: [{edge: b, from: 19}, {edge: a, from: 20.5}, {from: 500}]\nfailures: {mean_up: 1e9, mean_down: 1}";
    assert_eq!(traced("local", "0,2,0,a,a,s", outages).missed_outages, ["outages.1", "outages.2", "failures"]);
    let nested = "outages: [{edge: e0, from: 2, until: 3}, {edge: e0, from: 1}, {edge: e1, from: 2}]";
    let warnings = World::new(&settings(nested).unwrap()).unwrap().warnings;
    assert_eq!(warnings, ["`outages.0` has no effect: it lies within `outages.1`"]);
}

#[test]
fn scenarios_hold_every_request_that_the_simulator_serves() {
    let keys =
        "sites: {count: 8, regions: 2}\nservices: {x: {}, y: {coverage: 0.2}}\narrivals: {count: 600, load: 0.3}";
    let mut warnings = Vec::new();
    let scenarios = World::new(&settings(keys).unwrap()).unwrap().scenarios(&mut warnings).unwrap();
    let held: usize = scenarios.iter().map(|scenario| scenario.times.len()).sum();
    assert_eq!((scenarios.len(), held, simulate("soonest", keys).completed), (4, 600, 600));
    assert!(warnings.len() == 1 && warnings[0].contains("nearest edge"), "{warnings:?}");
}
