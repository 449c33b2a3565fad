"""The forms. Each is one function, which lays out the fields and turns their values into a command."""
