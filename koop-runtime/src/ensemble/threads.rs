//! Chunks over threads, with results in order and a bounded number in flight.

/// The threads that there are to use.
pub(super) fn available() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    return 1;
}

/// Calls `deliver(work(chunk))` for each chunk in order. Only `work` leaves the calling thread.
pub(super) fn in_order<Chunk: Send, Done: Send>(
    threads: usize,
    chunks: impl Iterator<Item = Chunk>,
    work: &(dyn Fn(Chunk) -> Done + Sync),
    deliver: impl FnMut(Done),
) {
    if threads > 1 {
        #[cfg(feature = "rayon")]
        return shared(threads, chunks, work, deliver);
    }
    chunks.map(work).for_each(deliver);
}

/// The calling thread works too, so this finishes even if rayon's pool never comes free.
#[cfg(feature = "rayon")]
fn shared<Chunk: Send, Done: Send>(
    threads: usize,
    chunks: impl Iterator<Item = Chunk>,
    work: &(dyn Fn(Chunk) -> Done + Sync),
    mut deliver: impl FnMut(Done),
) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::sync::{Mutex, mpsc};

    let (post, posted) = mpsc::channel::<(usize, Chunk)>();
    let (report, reports) = mpsc::channel();
    let posted = &Mutex::new(posted);
    // A panic in a user's closure travels back to the caller like a result.
    let attempt = |(place, chunk)| (place, catch_unwind(AssertUnwindSafe(|| work(chunk))));
    rayon::in_place_scope(move |scope| {
        for _ in 1..threads {
            let report = report.clone();
            scope.spawn(move |_| {
                while let Some(job) = posted.lock().ok().and_then(|queue| queue.recv().ok()) {
                    if report.send(attempt(job)).is_err() {
                        break;
                    }
                }
            });
        }
        let (mut chunks, mut early) = (chunks.fuse().enumerate(), std::collections::BTreeMap::new());
        let (mut sent, mut delivered) = (0, 0);
        loop {
            for job in chunks.by_ref().take(delivered + 4 * threads - sent) {
                sent += usize::from(post.send(job).is_ok());
            }
            if delivered == sent {
                // Closing the queue sends the workers home.
                return drop(post);
            }
            // A worker that holds the lock is about to take a chunk, or has none left to take.
            let own = posted.try_lock().ok().and_then(|queue| queue.try_recv().ok());
            early.extend(own.map(attempt).or_else(|| reports.recv().ok()).into_iter().chain(reports.try_iter()));
            while let Some(done) = early.remove(&delivered) {
                deliver(done.unwrap_or_else(|panic| resume_unwind(panic)));
                delivered += 1;
            }
        }
    });
}
