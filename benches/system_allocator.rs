//! Runs one query as `xq4 --time` does, but on the system's allocator, as most programs that embed the library would.
//! `compare.py` sets its times against those of the command, which uses mimalloc.

use std::error::Error;
use std::time::{Duration, Instant};

use xq4::{Compiler, FileSystem, Item, Output, Reader};

const USAGE: &str = "usage: xq4-system-allocator --time --repeat N [--var NAME=VALUE]... -f QUERY_FILE FILE";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let ["--time", "--repeat", repeats, options @ .., "-f", query, file] = &arguments[..] else {
        return Err(USAGE.into());
    };
    let variable = |option: &[&str]| match option {
        ["--var", binding] => binding.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())),
        _ => None,
    };
    let variables: Vec<_> = options.chunks(2).map(variable).collect::<Option<_>>().ok_or(USAGE)?;
    let compiler = Compiler::new().base_uri(FileSystem::uri_of(query)).resolver(FileSystem::unrestricted());
    let query = compiler.xquery(&Compiler::read_file(query)?)?;
    let document = Reader::new().positions(false).path(file)?;

    let (mut fastest, mut output) = (Duration::MAX, Vec::new());
    for _ in 0..repeats.parse::<u32>()? {
        output.clear();
        let started = Instant::now();
        let run = variables.iter().fold(query.run(), |run, (name, value)| run.bind(name, Item::untyped(value)));
        run.context(&document).output(Output::lines()).write(&mut output)?;
        fastest = fastest.min(started.elapsed());
    }
    println!("{}", String::from_utf8(output)?);
    eprintln!("run: {:.3} ms", fastest.as_secs_f64() * 1000.0);
    Ok(())
}
