"""``palt app``: menus that write a command, and a page that shows the report of it."""
