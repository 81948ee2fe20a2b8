"""All of a database's rows, to compare with later or to go back to."""

from app.store.schema import metadata


def rows_of(database):
    with database.read() as connection:
        return {table: _as_dicts(connection.execute(table.select())) for table in metadata.sorted_tables}


def put_back(database, rows):
    with database.write() as connection:
        for table in reversed(rows):
            connection.execute(table.delete())
        for table, own in rows.items():
            if own:
                connection.execute(table.insert(), own)


def lost_or_changed(before, after):
    """The names of the tables in which that happened to a row."""
    touched = (table for table in before if before[table] != after[table])
    return [table.name for table in touched if any(row not in after[table] for row in before[table])]


def _as_dicts(result):
    """Plain ones, which compare many times faster than SQLAlchemy's mappings."""
    names = list(result.keys())
    return [dict(zip(names, row, strict=True)) for row in result]
