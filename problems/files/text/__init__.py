"""From bytes to text, and the syntax of XML, JSON, TOML and CSV."""
