"""Each command's options, and what carries it out. The terminal and the browser both run these."""
