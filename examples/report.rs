//! Writes an HTML report, with a function of the host's.

const REPORT: &str = r#"
    declare option output:method "html";
    <table>{
      for $book in //book
      group by $author := $book/author
      order by $author
      return <tr><th>{ $author }</th><td>{ shop:euros(sum($book/price)) }</td></tr>
    }</table>"#;

fn main() -> xq4::Result<()> {
    let query = xq4::Compiler::new()
        .namespace("shop", "urn:shop")
        .function("shop:euros($dollars as xs:double) as xs:string", |arguments| {
            Ok(format!("€{:.2}", arguments[0].get::<f64>()? * 0.92))
        })
        .xquery(REPORT)?;
    let books = xq4::Document::parse(include_str!("books.xml"))?;
    query.run().context(&books).output(xq4::Output::new().parameter("indent", "yes")).write(std::io::stdout())
}
