//! Where the buffer cache differs from the Go package, and its invariants.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use cachescope::engine::{BufferCache, BufferConfig, BufferConfigError};

fn config(capacity: usize, length: usize, buckets: &[usize]) -> BufferConfig {
    let mut config = BufferConfig::default();
    (config.max_capacity, config.max_buffer_length) = (capacity, length);
    (config.cells_per_bucket, config.buckets) = (64, buckets.into());
    config
}

#[test]
fn an_oversized_record_goes_straight_through_after_its_keys_earlier_ones() {
    let mut flushed = Vec::new();
    let mut cache = BufferCache::new(config(64, 16, &[32]), |_: &[u8], records: &[u8]| {
        flushed.push(String::from_utf8(records.into()).unwrap());
        Ok::<(), ()>(())
    })
    .unwrap();
    for (key, record) in [("a", "1"), ("b", "stays"), ("a", "2"), ("a", "thirteen long")] {
        cache.put(key.as_bytes(), record.as_bytes()).unwrap();
    }
    assert_eq!(flushed, ["1\n2", "thirteen long"]);
}

#[test]
fn every_record_comes_out_once_and_in_order_whatever_fails() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let length = random.usize(0..200);
        let mut config =
            config(length + random.usize(0..600), length, &[16, 48][..random.usize(0..3)]);
        config.compression = random.bool();
        let capacity = config.max_capacity;
        let (fails, found) = (Cell::new(0), RefCell::new(BTreeMap::<u8, Vec<u8>>::new()));
        let mut cache = BufferCache::new(config, |key: &[u8], records: &[u8]| {
            fails.set(fails.get() + 1);
            if fails.get() % 7 == 0 {
                return Err("refused");
            }
            found.borrow_mut().entry(key[0]).or_default().extend([records, b"\n"].concat());
            Ok(())
        })
        .unwrap();
        let mut expected = BTreeMap::<u8, Vec<u8>>::new();
        for _ in 0..1500 {
            let (key, letters) = (random.u8(0..150), random.u8(1..26));
            let longest = if random.u8(..10) == 0 { 400 } else { 40 };
            let length = random.usize(0..longest);
            let record: Vec<_> = (0..length).map(|_| b'a' + random.u8(0..letters)).collect();
            if cache.put(&[key], &record).is_ok() {
                expected.entry(key).or_default().extend([&record[..], b"\n"].concat());
            }
            assert!(cache.metrics().hot_size <= capacity);
        }
        while cache.flush().is_err() {}
        assert_eq!(cache.metrics().hot_size + cache.metrics().cold_size, 0);
        assert!(*found.borrow() == expected, "seed {seed}");
    }
}

#[test]
fn compression_lets_more_fit() {
    let mut config = config(100, 100, &[]);
    config.compression = true;
    let mut cache = BufferCache::new(config, |_: &[u8], _: &[u8]| Err("flushed")).unwrap();
    assert_eq!(cache.put(b"a", &[b'x'; 5000]), Ok(()));
    assert_eq!(cache.metrics().hot_entries, 1);
}

#[test]
fn impossible_limits_are_refused() {
    let refusal = |config| BufferCache::new(config, |_: &[u8], _: &[u8]| Ok::<(), ()>(())).err();
    assert_eq!(refusal(config(1, 2, &[])), Some(BufferConfigError::BufferOverCapacity));
    assert_eq!(refusal(config(1, 1, &[8, 4])), Some(BufferConfigError::BucketOrder));
    assert_eq!(refusal(config(1, 1, &[usize::MAX / 64])), Some(BufferConfigError::TooLarge));
    let mut odd = config(1, 1, &[8, 8]);
    assert_eq!(refusal(odd.clone()), None);
    odd.cells_per_bucket = 65;
    assert_eq!(refusal(odd), Some(BufferConfigError::CellsPerBucket(65)));
}
