use corais_core::io::{Document, read_instance_csv};

use super::*;

const JSON: &str = r#"{"transfer_cost": 3.0,
 "edges": [{"id": "é", "position": [0.1, -0.2], "replicas": 2, "compute": [0.05, 0.8], "workload": {"local_compute": 0.4}}],
 "outside": [{"id": "x", "position": [0.9, 0.9]}],
 "requests": [{"source": "é", "destination": "x", "input": 0.5, "output": 0.02}, {"source": "é", "input": 1.5}]}"#;

const YAML: &str = "transfer_cost: 3\nedges:\n  - {id: é, position: [0.1, -0.2], replicas: 2, compute: [0.05, 0.8], workload: {local_compute: 0.4}}\n\
outside: [{id: x, position: [0.9, 0.9]}]\nrequests:\n  - {source: é, destination: x, input: 0.5, output: 0.02}\n  - {source: é, input: 1.5}\n";

#[test]
fn json_reads_back_exactly() {
    for instance in (0..100).map(small) {
        assert_eq!(Instance::from_json(&instance.to_json()).unwrap(), instance);
    }
}

#[test]
fn every_format_and_encoding_gives_the_same_instance() {
    let folder = tempfile::tempdir().unwrap();
    let wanted = Instance::from_json(JSON).unwrap();
    let save = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).map(|()| folder.path().join(name)).unwrap()
    };
    for (name, text) in [("a.json", JSON), ("a.yaml", YAML), ("a.jsonl", &wanted.to_json())] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let encodings: [Vec<u8>; 4] = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(|letter| letter as u8).collect(),
        ];
        for bytes in encodings {
            assert_eq!(Instance::read_all(save(name, &bytes)).unwrap(), std::slice::from_ref(&wanted));
        }
    }
    for foreign in [&b"name: \xd2\xf3\xef\xee"[..], b"name: \xe9 \xc3\xa9"] {
        assert!(Instance::read_all(save("a.yaml", foreign)).unwrap_err().to_string().contains("save it as UTF-8"));
    }
    let edges = save(
        "edges.csv",
        "id;x;y;replicas;compute_0;compute_1;Local Compute\né;0,1;-0,2;2;0,05;0,8;0,4\nx;0,9;0,9;;;;\n".as_bytes(),
    );
    let requests = save("requests.csv", "source,destination,input,output\né,x,0.5,0.02\né,,1.5,\n".as_bytes());
    assert_eq!(read_instance_csv(&edges, &requests, 3.0, Default::default()).unwrap(), (wanted, Vec::new()));
    let requests = save("requests.csv", "source,input,outlet\né,0.5,north\n".as_bytes());
    let (instance, warnings) = read_instance_csv(&edges, &requests, 3.0, Default::default()).unwrap();
    assert!(instance.requests()[0].output == 0.0 && warnings.concat().contains("`outlet` is not read"));
}

#[test]
fn bad_instances_name_the_place() {
    let faults = [
        ("\"replicas\": 2", "\"replicas\": 0", "edges[0]"),
        ("\"replicas\"", "\"replica\"", "Did you mean `replicas`"),
        ("\"id\": \"x\"", "\"id\": \"é\"", "duplicate id"),
        ("\"destination\": \"x\"", "\"destination\": \"y\"", "requests[0]: destination"),
        ("\"source\": \"é\", \"input\"", "\"source\": \"x\", \"input\"", "requests[1]: source `x` is outside"),
        ("1.5", "-1.5", "requests[1]: input"),
        ("0.4", "-0.4", "workload.local_compute"),
        ("0.8]", "-0.8]", "compute[1]"),
        ("3.0", "1e999", "line 1"),
        ("{\"transfer", "{\"version\": 2, \"transfer", "upgrade"),
    ];
    for (good, bad, place) in faults {
        let error = Instance::from_json(&JSON.replace(good, bad)).unwrap_err();
        assert!(matches!(&error, Error::Input(text) if text.contains(place)), "{error}");
    }
    assert!(Instance::from_yaml(&YAML.replace("1.5", ".nan")).is_err());
    assert!(Instance::from_yaml(&"[".repeat(100_000)).is_err() && Instance::from_json(&"[".repeat(100_000)).is_err());
}

#[test]
fn a_mangled_instance_is_refused_or_solvable() {
    let mut rng = Seed::new(1).rng();
    let read = (0..3000)
        .flat_map(|_| [Instance::from_json(&mangle(JSON, &mut rng)), Instance::from_yaml(&mangle(YAML, &mut rng))]);
    let values: Vec<f64> = read.flatten().map(|instance| solve("earliest", &instance).makespan.unwrap()).collect();
    assert!(values.len() > 100 && values.iter().all(|value| value.is_finite()));
}

#[test]
fn overrides_reach_into_maps_and_lists() {
    let mut document = Document::parse("file", "a: {b: 1}\nlist: [{c: 2}]\n").unwrap();
    for assignment in ["a.d=[x, 'y z']", "list.0.c=3", "list[0].e=a=b"] {
        document.apply(assignment).unwrap();
    }
    assert_eq!(
        document.typed::<Value>().unwrap(),
        serde_json::json!({"a": {"b": 1, "d": ["x", "y z"]}, "list": [{"c": 3, "e": "a=b"}]})
    );
    let mut rng = Seed::new(1).rng();
    for error in (0..3000).filter_map(|_| document.clone().apply(&mangle("list.0.c={k: [1, 2]}", &mut rng)).err()) {
        assert!(error.to_string().starts_with("--set"));
    }
}

#[test]
fn numbers_and_keys_are_read_as_people_write_them() {
    let wanted = Instance::from_json(JSON).unwrap();
    let json = [
        (": 2,", ": 2.0,"),
        (": 2,", ": \"2\","),
        ("3.0", "\" 3 \""),
        ("0.8]", "\"8e-1\"]"),
        ("\"input\": 1.5", "\"input\u{a0}\":\u{a0}1.5"),
    ];
    for (plain, written) in json {
        assert_eq!(Instance::from_json(&JSON.replace(plain, written)).unwrap(), wanted, "{written}");
    }
    for (plain, written) in [
        ("replicas: 2", "replicas: 2.0"),
        ("cost: 3", "cost:\u{a0}'3'"),
        ("edges:", "edges\u{a0}:"),
        ("  - {s", "\u{a0}\u{a0}- {s"),
    ] {
        assert_eq!(Instance::from_yaml(&YAML.replace(plain, written)).unwrap(), wanted, "{written}");
    }
    assert_eq!(
        Instance::from_json(&JSON.replace("\"é\"", "7").replace("\"source\": 7", "\"source\": 7.0")).unwrap().id(0),
        "7"
    );
    assert_eq!(Instance::from_json(&JSON.replace('é', "a\u{a0}").replace(": 2,", ": 2.0,")).unwrap().id(0), "a\u{a0}");
    for (written, hint) in [("2.5,", "replicas"), ("\"two\",", "replicas"), ("2.0, \"replicas\": 3,", "duplicate")] {
        assert!(
            Instance::from_json(&JSON.replace(": 2,", &format!(": {written}"))).unwrap_err().to_string().contains(hint)
        );
    }
    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    std::fs::write(&file, format!("[\n{JSON},\n{JSON}]")).unwrap();
    assert_eq!(Instance::read_all(&file).unwrap(), [wanted.clone(), wanted]);
}

#[test]
fn a_section_that_is_replaced_names_the_keys_that_it_drops() {
    let mut document = Document::parse("file", "a: {b: 1, c: {d: 2, e: 3}}").unwrap();
    document.apply("a.b=2").unwrap();
    document.apply("a={c: {d: 5}}").unwrap();
    assert!(matches!(document.warnings(), [only] if only.contains("drops `a.b`, `a.c.e`;")));
}

#[test]
fn results_show_no_folders_of_the_users_machine() {
    let paths = [
        ("/home/ada lovelace/runs/mine/model.safetensors", "…/mine/model.safetensors"),
        ("models={a: /home/ada/a.safetensors, b: runs/b}", "models={a: …/a.safetensors, b: runs/b}"),
        (r"C:\Users\ada\trace.csv", "…/trace.csv"),
        ("a / b, 1/2", "a / b, 1/2"),
    ];
    paths.into_iter().for_each(|(given, shown)| assert_eq!(io::without_private_paths(given), shown));
}

#[test]
fn an_edges_queue_is_read_checked_and_written() {
    let queue = r#"{"free":[0.4,0.0],"inbound":[{"lands":0.2,"seconds":0.7},{"lands":0.0,"seconds":1.0}]}"#;
    let text = JSON.replace(r#""workload""#, &format!(r#""queue": {queue}, "workload""#));
    let instance = Instance::from_json(&text).unwrap();
    // The data that has landed takes the idle replica, and the request then goes before the data on its way.
    assert_eq!(corais_core::Board::new(&instance).prospect(0, 0).wait, 0.4);
    assert!(instance.to_json().contains(r#""queue":{"free":[0.4,1.0],"inbound":[{"lands":0.2,"seconds":0.7}]}"#));
    assert!(!Instance::from_json(JSON).unwrap().to_json().contains("queue"));
    let another =
        r#"0.4}}, {"id": "b", "position": [0, 0], "replicas": 1, "compute": [1], "workload": {"local_compute": 1}}"#;
    let faults = [
        ("[0.4,0.0]", "[0,0,0]", "edges[0] (`é`): queue: `free` has 3 times"),
        ("[0.4,0.0]", "[-1]", "queue: free[0]: -1 is negative"),
        ("0.7", "-1", "queue: inbound[0].seconds"),
        ("\"free\"", "\"fre\"", "Did you mean `free`"),
        ("0.4}}", another, "edges[1] (`b`): it has a `workload`"),
    ];
    for (good, bad, cause) in faults {
        let error = Instance::from_json(&text.replace(good, bad)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn columns_that_are_not_read_and_sites_on_one_spot_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let [edges, requests] = ["edges.csv", "requests.csv"].map(|name| folder.path().join(name));
    std::fs::write(&edges, ",id,X,y,replicas,compute_1,memory\n0,a,2,3,1,1,8\n1,b,2,3,1,1,4\n").unwrap();
    std::fs::write(&requests, "source,input,priority\na,1,0.5\n").unwrap();
    let warnings = read_instance_csv(&edges, &requests, 3.0, Default::default()).unwrap().1;
    let wanted = ["`memory` is not read", "one spot", "`priority` is not read"];
    assert!(
        warnings.len() == 3 && warnings.iter().zip(wanted).all(|(found, text)| found.contains(text)),
        "{warnings:?}"
    );
}
