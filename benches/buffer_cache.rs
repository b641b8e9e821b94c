//! BufferCache against a plain map of growing buffers that is emptied at the same capacity.

use std::collections::HashMap;
use std::convert::Infallible;
use std::hint::black_box;

use cachescope::engine::{BufferCache, BufferConfig};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const PUTS: usize = 200_000;
const RECORD: &[u8] = br#"{"format":"loom","op":"MAP_PUT","map":"users","key":"Salice","value":"Sa value of an ordinary length"}"#;

fn through_the_cache(keys: &[Vec<u8>], compression: bool) {
    let mut config = BufferConfig::default();
    config.compression = compression;
    let consume = |key: &[u8], records: &[u8]| {
        black_box((key, records));
        Ok::<(), Infallible>(())
    };
    let mut cache = BufferCache::new(config, consume).expect("the defaults are valid");
    let Ok(()) = keys.iter().try_for_each(|key| cache.put(key, RECORD));
    let Ok(()) = cache.flush();
}

fn through_a_map(keys: &[Vec<u8>]) {
    let capacity = BufferConfig::default().max_capacity;
    let (mut buffers, mut size) = (HashMap::<Vec<u8>, Vec<u8>>::new(), 0);
    for key in keys {
        if size + RECORD.len() > capacity {
            buffers.drain().for_each(|entry| _ = black_box(entry));
            size = 0;
        }
        match buffers.get_mut(key) {
            Some(buffer) => {
                buffer.push(b'\n');
                buffer.extend_from_slice(RECORD);
            }
            None => _ = buffers.insert(key.clone(), RECORD.into()),
        }
        size += RECORD.len();
    }
    buffers.drain().for_each(|entry| _ = black_box(entry));
}

fn puts(criterion: &mut Criterion) {
    for (name, distinct) in [("few keys", 1000), ("every key once", u64::MAX)] {
        let mut random = fastrand::Rng::with_seed(1);
        let keys: Vec<_> =
            (0..PUTS).map(|_| format!("user:{}", random.u64(..distinct)).into()).collect();
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(PUTS as u64)).sample_size(20);
        group.bench_function("BufferCache", |b| b.iter(|| through_the_cache(&keys, false)));
        group.bench_function("BufferCache, LZ4", |b| b.iter(|| through_the_cache(&keys, true)));
        group.bench_function("HashMap", |b| b.iter(|| through_a_map(&keys)));
    }
}

criterion_group!(benches, puts);
criterion_main!(benches);
