//! PPO, and through it what every algorithm gets from the trainer.

use corais_model::Parameters;
use corais_model::burn::tensor::Tensor;

use super::*;

const WITH_VALUE_HEAD: [&str; 2] = ["train.algorithm=ppo", "train.options={epochs: 3, value_weight: 0.5}"];

#[test]
fn ppo_learns_with_either_baseline_and_its_control_does_not() {
    let last_row = |keys: &[&str]| {
        let out = tempfile::tempdir().unwrap();
        let length = ["train.steps=200", "train.checkpoint_every=200", "validation.every=100"];
        train_until(&config(&[keys, &length].concat()), out.path(), 200).unwrap();
        metrics(out.path()).remove(2)
    };
    let plain = last_row(&["train.algorithm=ppo"]);
    let with_head = last_row(&WITH_VALUE_HEAD);
    let control = last_row(&[&WITH_VALUE_HEAD[..], &["train.learning_rate=0"]].concat());
    assert!(plain.greedy.max(with_head.greedy) < 0.92 * control.greedy, "{plain:?}, {with_head:?} against {control:?}");
    assert!(with_head.logged["ppo.value_loss"] < 0.5 * control.logged["ppo.value_loss"]);
    // Without a change of the weights, the later updates see the very policy that drew the samples.
    assert!(with_head.logged["ppo.kl"] > 1e-6 && control.logged["ppo.kl"] < 1e-9);
}

#[test]
fn it_resumes_exactly_and_its_model_is_the_network_alone() {
    let [whole, pieces] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    train_until(&config(&WITH_VALUE_HEAD), whole.path(), 12).unwrap();
    [2, 7, 12].into_iter().for_each(|last| _ = train_until(&config(&WITH_VALUE_HEAD), pieces.path(), last).unwrap());
    assert_eq!(metrics(whole.path()), metrics(pieces.path()));
    let [a, b] =
        [&whole, &pieces].map(|out| Model::load(out.path().join("model.safetensors"), &Networks::default()).unwrap());
    assert_eq!(a.weights(), b.weights());

    let changed = config(&[&WITH_VALUE_HEAD[..], &["train.options.clip_range=0.1"]].concat());
    assert!(train_until(&changed, whole.path(), 12).unwrap_err().to_string().contains("clip_range was 0.2"));
    let on_stock = config(&[&WITH_VALUE_HEAD[..], &["backend=flex:stock", "train.steps=2"]].concat());
    let agreement = compare_backends(&on_stock, "flex", &Networks::default(), &Algorithms::default()).unwrap();
    assert!(agreement.holds_on("flex"), "{agreement:?}");
}

/// Learns the schedules of `earliest`, with no sampling at all. If `PANICS`, it has a fault.
struct Imitation<const PANICS: bool>;

impl<const PANICS: bool> Algorithm for Imitation<PANICS> {
    type Config = ();
    type Experience = Schedules;

    fn init((): &(), _: &mut Parameters) -> Self {
        Self
    }

    fn collect(&self, shard: &Shard) -> Result<Schedules> {
        assert!(!PANICS, "a fault of its own");
        let teacher = Registry::classical().build("earliest")?;
        let of_problem = |it: &Problem| Ok(teacher.schedule(it.instance(), shard.seed())?.assignment.unwrap());
        shard.schedules(&shard.batch().problems().iter().map(of_problem).collect::<Result<Vec<_>>>()?)
    }

    fn loss(&self, shard: &Shard, schedules: &Schedules) -> Result<Tensor<1>> {
        let loss = -shard.evaluate(schedules)?.log_probabilities.mean();
        shard.log("cross_entropy", &loss)?;
        shard.log("greedy_cost", &shard.costs(&shard.greedy()?))?;
        Ok(loss)
    }
}

#[test]
fn an_algorithm_can_learn_from_given_schedules_and_its_panic_is_an_error() {
    let mut algorithms = Algorithms::default();
    algorithms.add::<Imitation<false>>("imitation", "");
    algorithms.add::<Imitation<true>>("faulty", "");
    let open = |keys: &[&str]| {
        Trainer::with_algorithms(&config(keys), None, &Networks::default(), &Rewards::default(), &algorithms)
    };
    let [learned, control] = ["train.learning_rate=0.003", "train.learning_rate=0"].map(|rate| {
        let out = tempfile::tempdir().unwrap();
        let keys =
            ["train.algorithm=imitation", "train.steps=100", "validation.every=50", "train.checkpoint_every=100", rate];
        open(&keys).unwrap().run(out.path(), Start::Fresh, &Interrupter::new(), |_| {}).unwrap();
        metrics(out.path()).remove(2).logged
    });
    assert!(learned.keys().all(|name| learned[name] < 0.95 * control[name]), "{learned:?} against {control:?}");
    let refusal = open(&["train.algorithm=faulty"]).err().unwrap().to_string();
    assert!(refusal.contains("`faulty`") && refusal.contains("a fault of its own"), "{refusal}");
}
