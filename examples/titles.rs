//! Finds books, and says where each is in the file.

fn main() -> xq4::Result<()> {
    let books = xq4::Document::parse(include_str!("books.xml"))?;
    let older = xq4::Compiler::new().variable("year").xpath("//book[@year < $year]")?;
    let title = xq4::Compiler::new().xpath("title")?;

    for book in older.run().context(&books).bind("year", 1970).get::<Vec<xq4::Node>>()? {
        let title: String = title.run().context(&book).get()?;
        println!("{title}: {}, line {}", book.path(), book.line().unwrap_or_default());
    }
    Ok(())
}
