//! Sweeps against stand-ins for Slurm's commands.

use std::os::unix::fs::PermissionsExt;

use super::*;

/// `sbatch` runs its array at once, and `squeue` fails the first time that it is asked.
fn sweep(desk: &Desk, more: &str) -> (Option<i32>, String) {
    let scripts = [
        ("scontrol", "echo 'MaxArraySize            = 2'"),
        ("squeue", "test -e asked || { touch asked; echo 'Socket timed out' >&2; exit 1; }"),
        (
            "sbatch",
            "while [ \"${1#--}\" != \"$1\" ]; do case $1 in --array=*) last=${1##*-};; esac; shift; done; echo $last >> arrays\n\
             for task in $(seq 0 $last); do SLURM_ARRAY_TASK_ID=$task sh \"$@\" >/dev/null 2>&1; done; echo $((40 + $(wc -l < arrays)))",
        ),
    ];
    with_commands(desk, scripts, "", &format!(" --wait {more}"))
}

/// The user's shell has a filter for squeue.
fn with_commands(desk: &Desk, scripts: [(&str, &str); 3], keys: &str, flags: &str) -> (Option<i32>, String) {
    for (name, script) in scripts {
        desk.write(name, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(desk.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    desk.write("sweep.yaml", format!("kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\nseeds: [1, 2, 3]\n{keys}"));
    let path = format!("{}:{}", desk.0.path().display(), std::env::var("PATH").unwrap());
    let mut command = desk.command(&format!("sweep sweep.yaml --out out --slurm{flags}"));
    let output = command.env("PATH", path).env("SQUEUE_STATES", "RUNNING").output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

/// Submits to a cluster `here` that runs nothing. `reply` is what sbatch prints, where `$id` counts from 71.
fn submit(desk: &Desk, slurm: &str, reply: &str, squeue: &str) -> (Option<i32>, String, Vec<String>) {
    let sbatch = format!("echo \"$*\" >> calls; id=$((70 + $(wc -l < calls))); printf \"{reply}\\n\"");
    let scripts =
        [("scontrol", "echo 'ClusterName = here'; echo 'MaxArraySize = 2'"), ("squeue", squeue), ("sbatch", &sbatch)];
    let (status, said) = with_commands(desk, scripts, &format!("slurm: {slurm}"), "");
    let calls = std::fs::read_to_string(desk.path("calls")).unwrap_or_default();
    (status, said, calls.lines().map(String::from).collect())
}

/// What each call gives for an option. sbatch goes by the last.
fn values<'a>(calls: &'a [String], option: &str) -> Vec<&'a str> {
    calls.iter().map(|call| call.rsplit(' ').find_map(|word| word.strip_prefix(option)).unwrap_or_default()).collect()
}

#[test]
fn a_users_option_is_merged_with_ours_or_wins_with_a_warning_or_is_refused() {
    let options = "[-d, afterok:5, --dep=afterany:6, '--gres=tmp:1G', -pshort, --output, mine.log]";
    let (status, said, calls) =
        submit(&Desk::new(), &format!("{{partition: long, gpus: 1, options: {options}}}"), "$id", "");
    assert!(
        status == Some(0) && said.contains("`slurm.partition` has no effect") && said.contains("own --output"),
        "{said}"
    );
    let [own, all] = ["afterok:5,afterany:6", "afterany:71:72,afterok:5,afterany:6"];
    assert_eq!(values(&calls, "--dependency="), [own, own, all, all]);
    assert_eq!(values(&calls, "--gres="), ["gpu:1,tmp:1G"; 4]);
    for option in
        ["--array=0-9%2", "-a0", "--arr=1", "--wrap=ls", "-vQ", "--wait", "-dafterok:5?afterok:6", "big", "--mem 8G"]
    {
        let (status, said, calls) = submit(&Desk::new(), &format!("{{options: ['{option}']}}"), "$id", "");
        assert!(status == Some(2) && said.contains(option) && calls.is_empty(), "{said}");
    }
}

#[test]
fn waiting_ends_when_a_job_can_never_start() {
    let squeue = "case $* in *%r*) echo 71 DependencyNeverSatisfied;; *) echo 71;; esac";
    let scripts = [("scontrol", "echo 'MaxArraySize = 9'"), ("squeue", squeue), ("sbatch", "echo 71")];
    let (status, said) = with_commands(&Desk::new(), scripts, "slurm: {options: [-D, elsewhere]}", " --wait");
    assert!(status == Some(1) && said.contains("scancel 71") && said.contains("relative path"), "{said}");
}

#[test]
fn a_limit_on_running_tasks_holds_across_arrays() {
    let (_, _, calls) = submit(&Desk::new(), "{max_parallel: 2}", "$id", "");
    assert_eq!(values(&calls, "--array="), ["0-1%2", "0-0%2", "0-1%2", "0-0%2"]);
    assert_eq!(values(&calls, "--dependency=afterany"), ["", ":71", ":71:72", ":71:72:73"]);
}

#[test]
fn jobs_are_found_behind_banners_and_filters_and_on_other_clusters() {
    let sites = [
        (
            "{}",
            "Welcome; quota: 80\\n$id\\nThank you",
            "[ -z \"$SQUEUE_STATES\" ] && case $* in *clusters*) ;; *) echo 73;; esac",
            "",
        ),
        (
            "{options: [-M, 'far,near']}",
            "$id;far",
            "case $* in *--clusters=far*) echo 'CLUSTER: far'; echo 73;; esac",
            "far",
        ),
    ];
    for (slurm, reply, squeue, cluster) in sites {
        let desk = Desk::new();
        let (_, said, calls) = submit(&desk, slurm, reply, squeue);
        assert_eq!(values(&calls, "--dependency=")[3], "afterany:71:72", "{said}");
        assert_eq!(values(&calls, "--clusters=")[1..], [cluster; 3]);
        let (status, said, again) = submit(&desk, slurm, reply, squeue);
        assert!(status == Some(2) && said.contains("73`") && again == calls, "{said}");
        let (status, said, again) = submit(&desk, slurm, reply, "exit 1");
        assert!(status == Some(1) && said.contains("is not known whether") && again == calls, "{said}");
        assert_eq!(submit(&desk, slurm, reply, "echo 173").2.len(), 8);
    }
    let (status, said, calls) = submit(&Desk::new(), "{}", "Welcome", "");
    assert!(status == Some(1) && said.contains("no job id") && calls.len() == 1, "{said}");
}

#[test]
fn arrays_fit_the_cluster_and_waiting_outlives_a_failed_question() {
    let desk = Desk::new();
    let (status, said) = sweep(&desk, "--set slurm.gpus=1 --set slurm.cpus=4");
    assert!(status == Some(0) && desk.read("arrays") == "1\n0\n1\n0\n", "{said}");
    assert!(
        ["Slurm job 44", "Socket timed out", "`slurm.gpus` is 1", "`slurm.cpus` is 4"]
            .iter()
            .all(|text| said.contains(text)),
        "{said}"
    );
}

#[test]
fn nothing_is_submitted_for_a_back_end_that_cannot_run() {
    let desk = Desk::new();
    for (more, hint) in
        [("--backend cdua", "`cuda`"), ("--backend flex,flex:1", "flex:1"), ("--set slurm.cpus=0", "slurm.cpus")]
    {
        let (status, said) = sweep(&desk, more);
        assert!(status == Some(2) && said.contains(hint) && !desk.path("arrays").exists(), "{said}");
    }
}

#[test]
fn tasks_get_the_external_programs_that_they_use() {
    let desk = Desk::new();
    desk.write("mine.sh", "#!/bin/sh\nwhile read line; do echo '{\"assignment\": null}'; done");
    std::fs::set_permissions(desk.path("mine.sh"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let methods = r#"--set set={"evaluate.methods":["corais:1","mine"]}"#;
    let (status, said) = sweep(&desk, &format!("{methods} --external mine=./mine.sh --external idle=./mine.sh"));
    assert!(status == Some(0) && said.contains("no method is `idle`") && !said.contains("`mine`"), "{said}");
}
