"""The analyses of `optimize evaluate --with`, a module each."""
