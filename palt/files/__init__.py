"""Tables, plan files and reports."""
