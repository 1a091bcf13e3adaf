//! A folder never loses a finished row, and holds nothing of a run that it replaced.

use std::collections::BTreeSet;

use super::*;

/// It gives as many answers as the file `answers` says, and then kills corais.
const KILLER: &str = r#"left=$(cat answers)
while read line; do
    [ $left = 0 ] && kill -9 $PPID
    left=$((left - 1))
    echo '{"assignment": ["a"]}'
done"#;

/// A run of `run.yaml` with the methods `local` and `mine`, whose rows these columns tell apart.
struct Trial {
    desk: Desk,
    columns: [&'static str; 3],
    rng: corais::Rng,
}

impl Trial {
    /// Those in the journal of a run that was stopped, and else those in results.csv.
    fn rows(&self, folder: &str) -> BTreeSet<Vec<String>> {
        let cells = |line: &str| {
            let row: Value = line.parse().unwrap();
            self.columns.map(|column| row[column].to_string().replace('"', "")).to_vec()
        };
        match std::fs::read_to_string(self.desk.path(folder).join("journal.jsonl")) {
            Ok(journal) => journal.lines().map(cells).collect(),
            Err(_) if !self.desk.path(folder).join("results.csv").exists() => BTreeSet::new(),
            Err(_) => self.desk.columns(&format!("{folder}/results.csv"), &self.columns).into_iter().collect(),
        }
    }

    fn run(&self, flags: &str, answers: usize) -> Output {
        self.desk.write("answers", answers.to_string());
        self.desk.command(&format!("run run.yaml {flags}")).arg("--external=mine=sh killer.sh").output().unwrap()
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.below(choices.len())]
    }

    /// Does one random thing, and checks what became of the folder that it writes.
    fn step(&mut self, whole: &BTreeSet<Vec<String>>) {
        let folder = self.pick(&["a", "b", "c"]);
        let files = self.desk.files(folder);
        let mut kept = self.rows(folder);
        let (line, output) = if self.rng.below(4) == 0 {
            let sources = self.pick(&["a", "b", "a b", "b c", "c a"]);
            let line = format!("report {sources} --out {folder}");
            if files.contains_key("joined.json") && !sources.contains(folder) {
                kept.clear();
            }
            (line.clone(), self.desk.command(&line).output().unwrap())
        } else {
            let start = self.pick(&["", " --resume", " --resume", " --resume", " --overwrite"]);
            let shard = self.pick(&["", " --shard 0/2", " --shard 1/2", " --shard 1/3", " --shard 3/4"]);
            let answers = [1, 2, 99, 99][self.rng.below(4)];
            if start == " --overwrite" {
                kept.clear();
            }
            let line = format!("--out {folder}{start}{shard}");
            (line.clone(), self.run(&line, answers))
        };
        let rows = self.rows(folder);
        assert!(rows.is_superset(&kept) && rows.is_subset(whole), "{line}: {kept:?} became {rows:?}");
        match output.status.code() {
            Some(2) => assert!(self.desk.files(folder) == files, "{line} was refused, and changed the folder"),
            Some(0) if !rows.is_empty() => {
                let says_partial = String::from_utf8_lossy(&output.stdout).contains("Partial run");
                assert_eq!(says_partial, rows.len() < whole.len(), "{line}");
            }
            status => assert!(matches!(status, None | Some(0)), "{line}: {output:?}"),
        }
    }
}

#[test]
fn any_sequence_of_runs_kills_resumes_shards_and_reports_ends_in_the_rows_of_an_unbroken_run() {
    let instance = |size: usize| {
        let edges = r#"[{"id": "a", "position": [0, 0], "replicas": 1, "compute": [0, 1]}]"#;
        format!(
            "{{\"transfer_cost\": 1, \"edges\": {edges}, \"requests\": [{{\"source\": \"a\", \"input\": {size}}}]}}\n"
        )
    };
    let simulation = ONE_SERVER.replace("[local]", "[local, mine]") + "seeds: 5\narrivals: {count: 1}\n";
    let evaluation = "cases: [{file: it.jsonl}]\nmethods: [local, mine]\nfigures: []\n";
    for seed in 0..4 {
        let desk = Desk::new();
        desk.write("killer.sh", KILLER);
        desk.write("it.jsonl", (1..=5).map(instance).collect::<String>());
        desk.write("run.yaml", if seed % 2 == 0 { &simulation } else { evaluation });
        let columns =
            if seed % 2 == 0 { ["seed", "method", "mean_response"] } else { ["instance", "method", "makespan"] };
        let mut trial = Trial { desk, columns, rng: corais::Seed::new(seed).rng() };
        assert!(trial.run("--out whole", 99).status.success());
        let whole = trial.rows("whole");
        assert_eq!(whole.len(), 10);
        (0..16).for_each(|_| trial.step(&whole));
        for folder in ["a", "b", "c"] {
            // A folder that holds only a report is no run to resume.
            let start = if trial.rows(folder).is_empty() { "--overwrite" } else { "--resume" };
            assert!(trial.run(&format!("--out {folder} {start}"), 99).status.success());
            let [found, wanted] =
                [folder, "whole"].map(|it| trial.desk.columns(&format!("{it}/results.csv"), &columns));
            assert_eq!(found, wanted);
        }
    }
}

#[test]
fn joined_shards_have_the_files_of_a_whole_run_and_never_replace_the_only_copy_of_a_row() {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{FOUR_SEEDS}per_request: true\n"));
    for part in ["whole", "a --shard 0/2", "b --shard 1/2"] {
        desk.run(&format!("simulate system.yaml --out {part}"));
    }
    // The second join replaces the first.
    (0..2).for_each(|_| drop(desk.run("report b a --out joined")));
    let [mut joined, whole] = ["joined", "whole"].map(|folder| desk.files(folder));
    joined.remove("joined.json").unwrap();
    assert!(joined.keys().eq(whole.keys()), "{:?}", joined.keys());
    // The other two hold the command lines.
    assert!(
        whole
            .iter()
            .all(|(name, bytes)| joined[name] == *bytes || ["report.html", "simulation.json"].contains(&&**name))
    );

    std::fs::remove_dir_all(desk.path("b")).unwrap();
    assert!(desk.expect(2, "report a whole --out joined")[1].contains("a run of its own"));
}

#[test]
fn a_run_that_is_replaced_leaves_none_of_its_files_and_all_of_the_users() {
    let desk = Desk::new();
    let extras =
        "per_request: true\ncases: [{label: one}, {label: two}]\nverdicts: [{claim: it, row: local, at_most: 9}]";
    desk.write("old.yaml", format!("{FOUR_SEEDS}{extras}"));
    desk.write("system.yaml", FOUR_SEEDS);
    desk.run("simulate old.yaml --out out");
    let own = ["notes.txt", "figures/mine.svg", "figures/mine.png", "tables/edited.tex"];
    own[..3].iter().for_each(|name| desk.write(&format!("out/{name}"), "<svg width=\"1\"></svg>"));
    desk.write("out/tables/edited.tex", desk.read("out/tables/claims.tex"));
    let names = |folder: &str| -> BTreeSet<String> {
        desk.files(folder).into_keys().filter(|name| !name.starts_with("events.")).collect()
    };
    for (index, command) in ["simulate system.yaml", "train train.yaml", "run small.yaml"].into_iter().enumerate() {
        desk.run(&format!("{command} --out out --overwrite"));
        desk.run(&format!("{command} --out fresh{index}"));
        let mut wanted = names(&format!("fresh{index}"));
        wanted.extend(own.map(String::from));
        assert_eq!(names("out"), wanted, "{command}");
    }
    let said = &desk.expect(2, "run small.yaml --out fresh1 --overwrite --set models.corais=fresh1")[1];
    assert!(said.contains("a model that this run reads") && desk.path("fresh1/model.safetensors").exists(), "{said}");
}

#[test]
fn a_resume_drops_the_verdicts_that_are_gone_and_the_rows_of_instances_that_are() {
    let desk = Desk::new();
    let instances = desk.run("generate --scale 4,3,8 --count 4");
    desk.write("it.jsonl", &instances);
    desk.write("it.yaml", "cases: [{file: it.jsonl}]\nmethods: [local]\nreference: earliest\nfigures: []\n");
    desk.run("run it.yaml --out out --set verdicts=[{claim:\tit,table:\tit,row:\tlocal,at_most:\t9}]");
    let mut lines: Vec<&str> = instances.lines().collect();
    lines.swap(1, 3);
    desk.write("it.jsonl", lines.join("\n"));
    assert!(desk.run("run it.yaml --out out --resume --shard 0/2").contains("2 of 4 rows"));
    assert!(!desk.path("out/tables/claims.tex").exists());
}

#[test]
fn a_run_whose_first_write_failed_can_be_resumed() {
    let desk = Desk::new();
    desk.write("system.yaml", FOUR_SEEDS);
    let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" simulate system.yaml --out out";
    let full =
        Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_corais")]).current_dir(desk.0.path()).output();
    assert!(full.unwrap().status.code() == Some(1) && !desk.path("out/simulation.json").exists());
    desk.run("simulate system.yaml --out out --resume");
    assert_eq!(desk.numbers("out/results.csv", "seed").len(), 8);
}

#[test]
fn a_join_is_not_replaced_once_its_shards_have_lost_its_rows() {
    let desk = Desk::new();
    desk.write("system.yaml", FOUR_SEEDS);
    let shards = |seed: u32| {
        for part in 0..2 {
            desk.run(&format!("simulate system.yaml --shard {part}/2 --out p{part} --overwrite --set seed={seed}"));
        }
    };
    shards(1);
    desk.run("report p0 p1 --out joined");
    let files = desk.files("joined");
    shards(50);
    assert!(
        desk.expect(2, "report p0 p1 --out joined")[1].contains("a run of its own") && desk.files("joined") == files
    );
}

#[test]
fn a_report_that_was_cut_short_leaves_nothing_in_the_next_run() {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{FOUR_SEEDS}cases: [{{label: old}}]"));
    desk.run("simulate system.yaml --out out");
    // A folder in the way of the last figure stops the drawing where a kill might.
    let last = desk.path("out/figures/response-times-old.png");
    std::fs::remove_file(&last).and_then(|()| std::fs::remove_file(desk.path("out/report.html"))).unwrap();
    std::fs::create_dir(&last).unwrap();
    desk.expect(1, "report out");
    std::fs::remove_dir(&last).unwrap();
    desk.write("out/figures/mine.svg", "<svg></svg>");
    desk.run("run small.yaml --out out --overwrite");
    let files = desk.files("out");
    assert!(
        files.keys().all(|name| !name.contains("old")) && files.contains_key("figures/mine.svg"),
        "{:?}",
        files.keys()
    );
}

#[test]
fn a_row_that_stands_twice_counts_once() {
    let desk = Desk::new();
    desk.run("run small.yaml --out out");
    let rows = desk.read("out/results.csv");
    let lines: Vec<&str> = rows.lines().collect();
    desk.write("out/results.csv", [&lines[..18], &lines[1..2]].concat().join("\n"));
    assert!(desk.warnings("report out").contains("17 of 18 rows"));
}
