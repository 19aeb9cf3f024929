//! Answers queries that strangers send, one a line on standard input. They reach nothing but the one document.

use std::time::Duration;

const MOST_ITEMS: usize = 100;

fn answer(text: &str, books: &xq4::Document) -> xq4::Result<Vec<xq4::Item>> {
    let query = xq4::Compiler::new().xquery(text)?;
    let run = query.run().context(books).timeout(Duration::from_secs(1)).max_memory(256 << 20);
    run.iter().take(MOST_ITEMS).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let books = xq4::Document::parse(include_str!("books.xml"))?;
    for line in std::io::stdin().lines() {
        match answer(&line?, &books) {
            Ok(items) => items.iter().for_each(|item| println!("{item}")),
            Err(error) => println!("{error}"),
        }
    }
    Ok(())
}
