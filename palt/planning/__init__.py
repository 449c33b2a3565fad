"""A test that is planned or under way: what to expect of it, and the search for a better one."""
