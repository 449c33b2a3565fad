"""Users' tables, plan files and saved fits."""
