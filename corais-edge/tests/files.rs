//! What a simulation takes from a trace and from a file of sites.

use corais_core::Result;
use corais_core::io::parse_yaml;
use corais_edge::{Simulation, World};

/// `FILE` in the settings stands for a file with this text.
fn world(settings: &str, text: &str) -> Result<World> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    World::new(&parse_yaml::<Simulation>(&settings.replace("FILE", file.path().to_str().unwrap()))?)
}

#[test]
fn a_column_that_was_not_named_is_left_out_with_a_warning() {
    let plain = world("arrivals: {file: FILE}", "time,input\n0,3\n1,2\n").unwrap();
    for (header, cells) in [
        ("output", "Good morning"),
        ("output", "-1"),
        ("source", "10.0.0.1"),
        ("destination", "/index.html"),
        ("service", "chat"),
        ("source,source", "e1,e2"),
    ] {
        let text = format!("time,input,{header}\n0,3,{cells}\n1,2,{cells}\n");
        let world = world("arrivals: {file: FILE}", &text).unwrap();
        assert_eq!(format!("{:?}", world.arrivals), format!("{:?}", plain.arrivals));
        assert!(matches!(&world.warnings[..], [only] if only.contains("is not read")), "{:?}", world.warnings);
    }
}

#[test]
fn a_fault_in_a_column_that_was_named_is_an_error() {
    for (keys, text) in [
        ("output: output", "time,input,output\n0,3,Good morning\n"),
        ("columns: [time, input, source]", "0,3,e1\n1,2,e9\n"),
        ("load: 0.5", "time,input\n0,3\nnoon,2\n"),
    ] {
        let error = world(&format!("arrivals: {{file: FILE, {keys}}}"), text).err().unwrap();
        assert!(error.to_string().contains(", line "), "{error}");
    }
}

#[test]
fn known_sources_are_kept_and_the_others_counted() {
    let world = world("arrivals: {file: FILE}", "time,input,source\n0,1,e4\n1,1,e9\n2,1,e3\n3,1,e8\n").unwrap();
    assert_eq!([world.arrivals[0].source, world.arrivals[2].source], [4, 3]);
    assert!(world.warnings.concat().contains("`source` of 2 requests"), "{:?}", world.warnings);
}

#[test]
fn repeated_ids_of_sites_are_an_error_only_if_their_column_was_named() {
    let text = "id,latitude,longitude\n7,1,1\n7,2,2\n";
    assert!(world("sites: {file: FILE}", text).unwrap().warnings.concat().contains("`id` is not read"));
    assert!(world("sites: {file: FILE, id: id}", text).err().unwrap().to_string().contains("duplicate id"));
}

#[test]
fn distances_that_positions_fill_in_are_named() {
    let settings = "sites: {file: FILE, distances: {a: {b: 3}, b: {c: 4}}}";
    let world = world(settings, "id,latitude,longitude\na,1,1\nb,2,2\nc,3,3\n").unwrap();
    assert!(world.warnings.concat().contains("lack `a` to `c`"), "{:?}", world.warnings);
}

#[test]
fn sites_that_all_lie_on_one_spot_are_named() {
    let warnings = |text: &str| world("sites: {file: FILE}", text).unwrap().warnings.concat();
    assert!(warnings("latitude,longitude\n0,0\n0,0\n").contains("one spot"));
    assert_eq!(warnings("latitude,longitude\n0,0\n0,0\n0,1\n"), "");
}

#[test]
fn times_that_leave_the_edges_nearly_idle_suggest_a_speed() {
    let trace: String = (0..30).map(|turn| format!("{},1\n", 2000 * turn)).collect();
    let warnings = |keys: &str| {
        let edge = "{id: a, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}";
        let settings = format!("edges: [{edge}]\narrivals: {{file: FILE{keys}}}");
        world(&settings, &format!("time,input\n{trace}")).unwrap().warnings.concat()
    };
    assert!(warnings("").contains("set `arrivals.speed` to 1000;"));
    assert_eq!(warnings(", speed: 1000") + &warnings(", load: 0.001"), "");
}
