//! The options of the builders.

/// The options that are kept in `self.settings` alone, for this scalar.
macro_rules! settings {
    ($real:ty) => {
        /// Sets both the relative and the absolute tolerance of adaptive steps.
        ///
        /// Each step's error is kept below `atol + rtol·|u|`. The default is 1e-9 in `f64`, 1e-5 in
        /// `f32` and 1e-24 in double-double.
        pub fn tol(self, tolerance: f64) -> Self {
            self.rtol(tolerance).atol(tolerance)
        }

        /// Sets the relative tolerance.
        pub fn rtol(mut self, tolerance: f64) -> Self {
            self.settings.rtol = Some(tolerance);
            self
        }

        /// Sets the absolute tolerance, which governs coordinates near zero.
        ///
        /// Its default is that of `tol`, but less in proportion while every coordinate has stayed
        /// below 0.1, unless all start at zero.
        pub fn atol(mut self, tolerance: f64) -> Self {
            self.settings.atol = Some($crate::driver::Atol::All(tolerance));
            self
        }

        /// Takes this many equal steps.
        pub fn steps(mut self, count: usize) -> Self {
            self.settings.fixed = Some($crate::driver::Fixed::Count(count));
            self
        }

        /// Takes fixed steps of this positive length. The last is shortened to end on the span.
        pub fn step_size(mut self, length: $real) -> Self {
            self.settings.fixed = Some($crate::driver::Fixed::Size(length));
            self
        }

        /// Sets the length of the first adaptive step to try.
        pub fn first_step(mut self, length: $real) -> Self {
            self.settings.first_step = Some(length);
            self
        }

        /// Limits the length of adaptive steps. Pulses and switches in the equations are found without it.
        pub fn max_step(mut self, length: $real) -> Self {
            self.settings.max_step = Some(length);
            self
        }

        /// Fails after this many steps. The default for adaptive runs is ten million, plus those
        /// that `max_step`, `stops`, clocks and tables force.
        pub fn max_steps(mut self, count: usize) -> Self {
            self.settings.max_steps = Some(count as u64);
            self
        }

        /// Saves these times and no others. They lie in the span, in its direction.
        ///
        /// The default is the start and every step. What is saved never changes the steps.
        pub fn save_at(mut self, times: &'a [$real]) -> Self {
            self.settings.output = $crate::driver::Output::At(times);
            self
        }

        /// Saves the start, each multiple of this positive interval after it, and the end.
        pub fn save_every(mut self, interval: $real) -> Self {
            self.settings.output = $crate::driver::Output::Every(interval);
            self
        }

        /// Ends a step on each of these times, for inputs that switch there. Those outside the span
        /// are ignored.
        pub fn stops(mut self, times: &'a [$real]) -> Self {
            self.settings.stops = times;
            self
        }

        /// Uses no instruction set beyond `path`. For tests and benchmarks.
        #[doc(hidden)]
        pub fn __path(mut self, path: koop_core::number::simd::Path) -> Self {
            self.settings.path = path;
            self
        }
    };
}
pub(crate) use settings;

/// The options that problems and ensembles share. `$with!(M, E)` names the builder with another
/// method and events, and `self.rebuild` makes it.
macro_rules! options {
    ($with:ident) => {
        $crate::problem::settings!(T);

        /// Sets an absolute tolerance for each coordinate, in the order of the state.
        pub fn atols(mut self, tolerances: [f64; N]) -> Self {
            (self.settings.atol, self.atols) = (Some($crate::driver::Atol::Each), tolerances);
            self
        }

        /// Chooses the method. A composition must be in the system's `orders` or `methods`.
        pub fn method<Other: $crate::system::Method<K, N>>(self, method: Other) -> $with!(Other, E) {
            self.rebuild(method, |events| events)
        }

        /// Adds an event. Events are numbered in the order given, after the system's `when`s.
        pub fn event<G, A>(
            self,
            event: $crate::events::Event<T, N, G, A>,
        ) -> $with!(M, (E, $crate::events::Event<T, N, G, A>)) {
            let method = self.method;
            self.rebuild(method, |events| (events, event))
        }

        /// Adds any number of events of one type, such as those made by one closure in a loop.
        #[cfg(feature = "std")]
        pub fn events<G, A>(
            self,
            events: impl IntoIterator<Item = $crate::events::Event<T, N, G, A>>,
        ) -> $with!(M, (E, std::vec::Vec<$crate::events::Event<T, N, G, A>>)) {
            let method = self.method;
            self.rebuild(method, |earlier| (earlier, events.into_iter().collect()))
        }
    };
}
pub(crate) use options;
