"""Where networks come from: generators, tables and topology files."""
