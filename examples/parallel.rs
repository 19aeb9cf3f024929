//! Shares one compiled query among threads, each with its own files: `parallel QUERY FILE...`

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (text, files) = arguments.split_first().ok_or("usage: parallel QUERY FILE...")?;
    let query = xq4::Compiler::new().xquery(text)?;
    let threads = std::thread::available_parallelism()?.get();

    std::thread::scope(|scope| {
        for share in files.chunks(files.len().div_ceil(threads).max(1)) {
            scope.spawn(|| {
                for file in share.iter() {
                    match xq4::Document::from_path(file).and_then(|document| query.run().context(document).value()) {
                        Ok(result) => println!("{file}: {result}"),
                        Err(error) => eprintln!("{file}: {error}"),
                    }
                }
            });
        }
    });
    Ok(())
}
