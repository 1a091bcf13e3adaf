use super::*;

#[test]
fn drawing_all_choices_at_once_gives_those_of_single_draws() {
    for choices in [1, 2, 5, 9, 10, 20] {
        let mut rng = Seed::new(1).rng();
        // Every third choice is masked, unless it is the first of its row.
        let weight =
            |index: usize| if index % 3 == 2 && !index.is_multiple_of(choices) { 0.0 } else { rng.unit() as f32 };
        let sampler = Sampler::new(&(0..7 * choices).map(weight).collect::<Vec<_>>(), choices);
        let mut rng = Seed::new(2).rng();
        let singly: Vec<u32> = (0..7 * 50).map(|index| sampler.draw(index % 7, &mut rng) as u32).collect();
        assert_eq!(sampler.draw_all(50, &mut Seed::new(2).rng()), singly);
    }
}

#[test]
fn draws_follow_the_probabilities_and_never_take_an_impossible_edge() {
    for choices in [5, 40] {
        let mut shares = vec![0.0; choices];
        (shares[1], shares[2], shares[choices - 2]) = (0.6, 0.1, 0.3);
        let (sampler, mut rng, mut counts) = (Sampler::new(&shares, choices), Seed::new(1).rng(), vec![0; choices]);
        (0..200_000).for_each(|_| counts[sampler.draw(0, &mut rng)] += 1);
        for (count, share) in counts.into_iter().zip(shares) {
            assert!((count as f32 / 2e5 - share).abs() < 0.005 && (count == 0) == (share == 0.0));
        }
    }
}

#[test]
fn many_samples_of_a_flat_policy_find_the_optimum_that_it_allows() {
    let (instance, architecture) = (generate(3, 5, 0), Networks::default().architecture(&json!({})).unwrap());
    let policy = Policy::new(architecture.prepare(&instance), [0.0, f32::NEG_INFINITY, 0.0].repeat(5));
    let value = |assignment: Vec<usize>| makespan(&instance, &assignment).unwrap();
    let best = (0..32)
        .map(|code| value((0..5).map(|request| 2 * (code >> request & 1)).collect()))
        .fold(f64::INFINITY, f64::min);
    for samples in [2000, 200_000] {
        assert_eq!(value(Decoding::BestOf(samples).decode(&policy, Seed::new(0))), best);
    }
}

#[test]
fn aware_decoding_breaks_up_a_herd_and_is_never_worse_than_greedy() {
    let architecture = Networks::default().architecture(&json!({})).unwrap();
    for index in 0..10 {
        let instance = generate(4, 80, index);
        let policy = Policy::new(architecture.prepare(&instance), [0.0, 5.0, 0.0, 0.0].repeat(80));
        assert_eq!(policy.greedy(), [1; 80]);
        let [greedy, aware] = [Decoding::Greedy, Decoding::Aware]
            .map(|way| makespan(&instance, &way.decode(&policy, Seed::new(0))).unwrap());
        assert!(aware < 0.9 * greedy && aware < 1.4 * lower_bound(&instance));
    }
}

#[test]
fn no_decoding_takes_an_edge_that_is_masked_out() {
    let architecture = Networks::default().architecture(&json!({})).unwrap();
    for (index, decoding) in
        (0..20).flat_map(|index| [Decoding::Greedy, Decoding::BestOf(50), Decoding::Aware].map(|way| (index, way)))
    {
        let (instance, mut rng) = (generate(4, 40, index), Seed::new(index).rng());
        let is_open: Vec<bool> = (0..160).map(|pair| pair % 4 == 3 || rng.below(4) == 0).collect();
        let policy = Policy::new(
            architecture.prepare(&instance),
            is_open.iter().map(|open| if *open { 0.0 } else { f32::NEG_INFINITY }).collect(),
        );
        assert!(
            decoding
                .decode(&policy, Seed::new(0))
                .iter()
                .enumerate()
                .all(|(request, edge)| is_open[4 * request + edge]),
            "{decoding:?}"
        );
    }
}

#[test]
fn greedy_spreads_over_twins_alone_and_never_to_a_masked_one() {
    let architecture = Networks::default().architecture(&json!({})).unwrap();
    let edge = |id: &str, x: f64, slope: f64| Edge::new(id, [x, 0.0], 1, Compute::new(vec![0.0, slope]).unwrap());
    let edges = vec![
        edge("a", 0.0, 1.0),
        edge("b", 0.0, 1.0),
        edge("masked", 0.0, 1.0),
        edge("far", 0.1, 1.0),
        edge("fast", 0.0, 0.5),
    ];
    let requests = [2.0, 3.0, 5.0].map(|input| Request::new(0, 0, input, 0.0)).to_vec();
    let instance = Instance::new(1.0, edges, Vec::new(), requests).unwrap();
    let policy = Policy::new(architecture.prepare(&instance), [1.0, 0.0, f32::NEG_INFINITY, 0.0, 0.0].repeat(3));
    assert_eq!(policy.greedy(), [1, 1, 0]);
}

#[test]
fn greedy_takes_the_soonest_edge_where_the_papers_network_has_no_preference() {
    let edge = |id: &str, slope: f64| Edge::new(id, [0.0, 0.0], 1, Compute::new(vec![0.0, slope]).unwrap());
    let instance = |inputs: &[f64]| {
        let requests = inputs.iter().map(|input| Request::new(0, 0, *input, 0.0)).collect();
        Instance::new(1.0, vec![edge("slow", 9.0), edge("fast", 1.0), edge("fair", 1.5)], Vec::new(), requests).unwrap()
    };
    let predictor = Predictor::new(&model(&configs()[1]), &Backend::open("flex").unwrap());
    assert_eq!(predictor.policy(&instance(&[1.0])).unwrap().greedy(), [1]);
    assert_eq!(predictor.policy(&instance(&[1.0; 3])).unwrap().greedy(), [1, 2, 1]);

    // A policy that prefers an edge is followed, and a flat one gets no help with unlike requests.
    let architecture = Networks::default().architecture(&json!({})).unwrap();
    assert_eq!(Policy::new(architecture.prepare(&instance(&[1.0])), vec![0.1, 0.0, 0.0]).greedy(), [0]);
    assert_eq!(Policy::new(architecture.prepare(&instance(&[1.0, 2.0])), vec![0.0; 6]).greedy(), [0, 0]);
}
