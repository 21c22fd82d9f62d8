"""Pictures. Each function draws on an `ax`, which it makes if given none, and returns it."""
