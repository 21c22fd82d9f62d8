"""Reading and writing the files that hold networks, demands and designs."""
