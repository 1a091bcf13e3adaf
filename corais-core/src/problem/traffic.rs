//! Running estimates of a region's arrivals.

use crate::Request;

/// Running estimates of a region's arrivals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Traffic {
    count: u64,
    last: f64,
    /// Means over the long and the short memory.
    gaps: [f64; 2],
    sizes: [f64; 2],
    square: f64,
    square_gap: f64,
    /// Means over the long memory. That of deadlines is over the requests which have one.
    input: f64,
    weight: f64,
    deadline: f64,
    deadlines: u64,
}

impl Traffic {
    /// About how many arrivals the long and the short estimates remember.
    const MEMORY: [u64; 2] = [300, 20];

    /// Notes a request whose work is its input's size, and that has no deadline.
    pub fn observe(&mut self, time: f64, input: f64) {
        self.observe_request(time, &Request::new(0, 0, input, 0.0));
    }

    /// Notes any request.
    pub fn observe_request(&mut self, time: f64, request: &Request) {
        // Until a memory is full its estimate is the plain mean, so it needs no first guess.
        let blend =
            |mean: &mut f64, value: f64, count: u64, memory: u64| *mean += (value - *mean) / count.min(memory) as f64;
        let work = request.work();
        for (index, memory) in Self::MEMORY.into_iter().enumerate() {
            if self.count > 0 {
                blend(&mut self.gaps[index], (time - self.last).max(0.0), self.count, memory);
            }
            blend(&mut self.sizes[index], work, self.count + 1, memory);
        }
        if self.count > 0 {
            blend(&mut self.square_gap, (time - self.last).max(0.0).powi(2), self.count, Self::MEMORY[0]);
        }
        blend(&mut self.square, work * work, self.count + 1, Self::MEMORY[0]);
        blend(&mut self.input, request.input, self.count + 1, Self::MEMORY[0]);
        blend(&mut self.weight, request.weight(), self.count + 1, Self::MEMORY[0]);
        if let Some(deadline) = request.deadline() {
            self.deadlines += 1;
            blend(&mut self.deadline, deadline, self.deadlines, Self::MEMORY[0]);
        }
        self.count += 1;
        self.last = time;
    }

    /// How many requests have arrived.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Requests a second, over about the last 300: 0 before the second request, and infinite in a first burst.
    pub fn rate(&self) -> f64 {
        if self.count < 2 { 0.0 } else { self.gaps[0].recip() }
    }

    /// The same over about the last 20.
    pub fn recent_rate(&self) -> f64 {
        if self.count < 2 { 0.0 } else { self.gaps[1].recip() }
    }

    /// The mean square of the gaps between about the last 300 requests, over the square of their mean: 1 for
    /// even gaps or none, 2 for Poisson arrivals, and more for bursts.
    pub fn burstiness(&self) -> f64 {
        if self.gaps[0] > 0.0 { self.square_gap / self.gaps[0] / self.gaps[0] } else { 1.0 }
    }

    /// The mean work over about the last 300 requests. A request's work is by default its input's size.
    pub fn mean_size(&self) -> f64 {
        self.sizes[0]
    }

    /// The same over about the last 20.
    pub fn recent_mean_size(&self) -> f64 {
        self.sizes[1]
    }

    /// The mean of the squared work over about the last 300 requests.
    pub fn mean_square_size(&self) -> f64 {
        self.square
    }

    /// The mean input size over about the last 300 requests.
    pub fn mean_input(&self) -> f64 {
        self.input
    }

    /// Their mean weight, which is above 0.
    pub fn mean_weight(&self) -> f64 {
        if self.weight > 0.0 { self.weight } else { 1.0 }
    }

    /// The mean of about the last 300 deadlines. It is infinite until a request has had one.
    pub fn mean_deadline(&self) -> f64 {
        if self.deadlines > 0 { self.deadline } else { f64::INFINITY }
    }
}
