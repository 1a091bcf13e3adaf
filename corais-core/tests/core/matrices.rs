//! Matrices of distances, as spreadsheets, pandas, R and numpy save them.

use corais_core::io::DistanceSource;

use super::*;

/// A slash ends a line.
fn open(text: &str) -> Result<(Distances, String)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text.replace('/', "\n")).unwrap();
    let mut warnings = Vec::new();
    let distances = DistanceSource::File(file.path().into()).open(&mut warnings)?;
    Ok((distances, warnings.concat()))
}

#[test]
fn every_layout_gives_three_sites_and_their_distances() {
    for (text, ids, note) in [
        (",A,B,C/a,0,1,2/b,1,0,3/c,2,3,0", ["a", "b", "c"], ""),
        (",A,B,C/A,0,1,2/B,1,0,3/C,2,3,0", ["a", "b", "c"], ""),
        ("A,B,C/c,2,3,0/a,0,1,2/b,1,0,3", ["a", "b", "c"], ""),
        (",0,1,2/0.0,,1,2/1.0,1,,3/2.0,2,3,", ["0", "1", "2"], ""),
        (",a,b/b,1,/c,2,3", ["a", "b", "c"], ""),
        (",b,c/a,1,2/b,,3", ["a", "b", "c"], ""),
        (",a,b,max/a,,1,2/b,1,,3/max,2,3,", ["a", "b", "max"], ""),
        (",a,b,c/a,0,1,2/b,1,0,3/c,2,3,0/Total,3,4,5", ["a", "b", "c"], "row `Total`"),
        (",a,b,c,row_mean/a,0,1,2,1/b,1,0,3,1.3/c,2,3,0,1.7", ["a", "b", "c"], "column `row_mean`"),
        (",a,b,c,All/a,0,1,2,3/b,1,0,3,4/c,2,3,0,5/All,3,4,5,12", ["a", "b", "c"], "column `All`"),
        (",a,b,c,Total/a,,1,2,3/b,1,,3,4/c,2,3,,5/Total,3,4,5,", ["a", "b", "c"], "row `Total`"),
        (",a,b,c,remark/a,0,1,2,ok/b,1,0,3,/c,2,3,0,new", ["a", "b", "c"], "column `remark`"),
        (",a,b/a,0,1/b,1,0/c,2,3", ["a", "b", "c"], "`c` has no column"),
        (",a,b,c/a,0,1,2/b,0,0,3/c,0,0,0", ["a", "b", "c"], "`b` to `a` is read as 0"),
    ] {
        let (given, warning) = open(text).unwrap();
        let map = Map::default().measured(&given, &ids.map(|id| (id, unplaced())), 3).unwrap();
        let [a, b, c] = ids.map(|id| map.spot(id, unplaced()));
        assert_eq!([map.distance(a, b), map.distance(a, c), map.distance(b, c)], [1.0, 2.0, 3.0], "{text}");
        assert!(given.ids().len() == 3 && map.warning().is_none(), "{text}");
        assert!(warning.contains(note) && warning.is_empty() == note.is_empty(), "{text}: {warning}");
    }
}

#[test]
fn missing_and_misspelt_ids_never_become_sites_in_silence() {
    for (text, hint) in [
        ("0,12,30/12,0,21/30,21,0", "no ids"),
        ("nan,12,30/12,nan,21/30,21,nan", "no ids"),
        ("0,1,2/0,12,30/12,0,21/30,21,0", "no ids"),
        ("a,b,c/0,12,30/12,0,21/30,21,0", "not in the header"),
        ("a,0,12,30/b,12,0,21/c,30,21,0", "not in the header"),
        (",oslo,b,c/olso,0,1,2/b,1,0,3/c,2,3,0", "Did you mean `oslo`"),
        (",a,b,rome/a,,1,2/b,1,,3/roma,2,3,", "Did you mean `rome`"),
        (",a,b/a,0,1/b,1,0/,1,1", "no id"),
    ] {
        let error = open(text).unwrap_err().to_string();
        assert!(error.contains(hint), "{text}: {error}");
    }
    assert!(open(",12,30/12,,21/30,21,").unwrap().1.contains("taken as ids"));
}

#[test]
fn a_gap_that_positions_fill_is_named_unless_nothing_travels_there() {
    let sites = [("a", [0.0, 0.0]), ("b", [1.0, 0.0]), ("x", [2.0, 0.0]), ("y", [3.0, 0.0])];
    let warning =
        |text: &str, senders| Map::default().measured(&open(text).unwrap().0, &sites, senders).unwrap().warning();
    let from_the_region = ",a,b,x,y/a,0,5,5,5/b,5,0,5,5";
    assert_eq!(warning(from_the_region, 2), None);
    assert!(warning(from_the_region, 4).unwrap().contains("`x` to `y` (1 such"));
    let misspelt = warning(",a,b,x,z/a,0,5,5,5/b,5,0,5,5", 2).unwrap();
    assert!(misspelt.contains("`a` to `y` (2 such") && misspelt.contains("`z`"), "{misspelt}");
}
