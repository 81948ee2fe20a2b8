"""Tables and queries, one file per topic. The same code runs on SQLite and Postgres."""
