//! Compiling, loading, running and serializing, on data that is made here. `compare.py` has the ratios to peers.

use std::fmt::Write;
use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use xq4::{Compiler, Document};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const REPORT: &str = r#"
    for $order in /orders/order
    where $order/@paid = "true"
    group by $city := $order/city
    order by $city
    return <city name="{ $city }">{ sum($order/line ! (@quantity * @price)) }</city>"#;

const QUERIES: &[(&str, &str)] = &[
    ("trivial", "1 + count(.)"),
    ("path", "count(//line[@quantity > 3])"),
    ("report", REPORT),
    ("calls", include_str!("queries/calls.xq")),
    ("maps", include_str!("queries/maps.xq")),
];

fn orders_as_xml() -> String {
    let mut xml = String::from("<orders>");
    for n in 0..20_000 {
        let _ = write!(xml, r#"<order id="o{n}" paid="{}"><city>City {}</city>"#, n % 3 > 0, n % 97);
        for line in 0..3 {
            let _ = write!(xml, r#"<line quantity="{}" price="{}.50">Item &amp; part</line>"#, (n + line) % 7, n % 40);
        }
        xml.push_str("</order>\n");
    }
    xml + "</orders>"
}

fn orders_as_json() -> String {
    let order = |n| format!(r#"{{"id":"o{n}","paid":true,"lines":[{{"quantity":{},"price":2.5}}]}}"#, n % 7);
    format!("[{}]", (0..40_000).map(order).collect::<Vec<_>>().join(","))
}

fn compile(criterion: &mut Criterion) {
    let (mut group, compiler) = (criterion.benchmark_group("compile"), Compiler::new());
    for (name, text) in QUERIES {
        group.bench_function(*name, |bencher| bencher.iter(|| compiler.xquery(black_box(text)).unwrap()));
    }
}

fn load(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("load");
    for (name, text) in [("xml", orders_as_xml()), ("json", orders_as_json())] {
        group.throughput(Throughput::Bytes(text.len() as u64));
        group.bench_function(name, |bencher| bencher.iter(|| Document::from_bytes(black_box(&text)).unwrap()));
    }
}

fn run(criterion: &mut Criterion) {
    let (mut group, orders) = (criterion.benchmark_group("run"), Document::parse(&orders_as_xml()).unwrap());
    for (name, text) in QUERIES {
        let query = Compiler::new().xquery(text).unwrap();
        group.bench_function(*name, |bencher| bencher.iter(|| query.run().context(&orders).value().unwrap()));
    }
}

fn serialize(criterion: &mut Criterion) {
    let (mut group, query) = (criterion.benchmark_group("serialize"), Compiler::new().xpath(".").unwrap());
    for (method, text) in [("xml", orders_as_xml()), ("json", orders_as_json())] {
        let (document, output) = (Document::from_bytes(&text).unwrap(), xq4::Output::new().parameter("method", method));
        group.throughput(Throughput::Bytes(text.len() as u64));
        group.bench_function(method, |bencher| {
            bencher.iter(|| query.run().context(&document).output(output.clone()).write(std::io::sink()).unwrap());
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20);
    targets = compile, load, run, serialize
}
criterion_main!(benches);
