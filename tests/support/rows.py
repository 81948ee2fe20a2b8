"""All of a database's rows, to compare with later or to go back to."""

from app.store.schema import metadata


def rows_of(database):
    with database.read() as connection:
        return {table: connection.execute(table.select()).mappings().all() for table in metadata.sorted_tables}


def put_back(database, rows):
    with database.write() as connection:
        for table in reversed(rows):
            connection.execute(table.delete())
        for table, own in rows.items():
            if own:
                connection.execute(table.insert(), [dict(row) for row in own])


def lost_or_changed(before, after):
    """The names of the tables in which that happened to a row."""
    return [table.name for table, own in before.items() if any(row not in after[table] for row in own)]
