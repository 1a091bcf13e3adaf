use super::*;

fn empty() -> Queues<usize> {
    Queues::new(Edge::new("a", [0.0, 0.0], 2, Compute::new(vec![1.0, 2.0]).unwrap()))
}

#[test]
fn the_workload_of_a_worked_case() {
    let mut queues = empty();
    queues.submit(0, Job::new(3.0, 0.5, [0.0, 0.0], [3.0, 4.0]));
    queues.expect(1, Job::new(1.0, 0.25, [0.0, 2.0], [4.0, 0.0]));
    assert_eq!(queues.state(10.0).workload.values(), [0.0, 1.5, 20.0, 0.0, 10.0]);
    assert!(queues.advance(&0, Queue::Local) && queues.advance(&1, Queue::Local));
    assert_eq!(queues.state(10.0).workload.values(), [5.0, 0.0, 0.0, 25.0, 0.0]);
    assert!(!queues.advance(&0, Queue::Outbound) && queues.advance(&0, Queue::Finished));
    queues.set_compute(Compute::new(vec![8.0]).unwrap());
    assert_eq!(queues.state(10.0).workload.values(), [4.0, 0.0, 0.0, 10.0, 0.0]);
    assert_eq!((queues.count(Queue::Finished), queues.find(&0), queues.find(&1)), (1, None, Some(Queue::Local)));
}

#[test]
fn running_totals_agree_with_queues_built_afresh() {
    let mut rng = Seed::new(1).rng();
    let jobs: Vec<Job> =
        (0..20).map(|_| Job::new(rng.below(4) as f64, rng.unit(), [1.0, 0.0], [rng.unit(), 1.0])).collect();
    let mut queues = empty();
    for _ in 0..3000 {
        let key = rng.below(20);
        match rng.below(8) {
            0 => queues.submit(key, jobs[key]),
            1 => queues.expect(key, jobs[key]),
            2 => queues.forget(&key),
            other => drop(queues.advance(
                &key,
                [Queue::Local, Queue::Local, Queue::Outbound, Queue::Finished, Queue::Waiting][other - 3],
            )),
        }
        let mut fresh = empty();
        for queue in [Queue::Inbound, Queue::Local] {
            for key in queues.keys(queue) {
                fresh.expect(*key, jobs[*key]);
                fresh.advance(key, queue);
            }
        }
        assert_eq!(queues.state(3.0), fresh.state(3.0));
    }
}
