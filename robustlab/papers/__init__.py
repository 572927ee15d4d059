"""The five papers: each one's conditions, figures and claims in a TOML file, and how they are judged."""
