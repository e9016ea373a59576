"""Model rows by plain SQL, for the few queries that every lookup or every file makes.

The ORM takes longer to write such a query than PostgreSQL does to answer it, and even `raw()`
works out its columns anew each time. Nothing here sends a model's signals.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar
from uuid import UUID

import psycopg
from django.contrib.gis.db.models import GeometryField
from django.contrib.gis.geos import GEOSGeometry
from django.db import DEFAULT_DB_ALIAS, connection, connections, models

Row = TypeVar("Row", bound=models.Model)
Parameters = Sequence[Any] | Mapping[str, Any]


def execute(sql: str, parameters: Parameters = ()) -> list[tuple[Any, ...]]:
    """The rows that a statement gives, if any."""
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.rownumber is not None else []


def execute_binary(sql: str, parameters: Parameters) -> list[tuple[Any, ...]]:
    """For long values, which Django's cursors would send and receive as hexadecimal text."""
    connection.ensure_connection()
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.execute(sql, parameters, binary=True)
        return cursor.fetchall() if cursor.description else []


def select(model: type[Row], clauses: str, parameters: Parameters = ()) -> list[Row]:
    """`clauses` is the SQL that follows the table's name."""
    start, names, converters = _layout(model)
    rows = [list(row) for row in execute(f"{start} {clauses}", parameters)]
    for row in rows:
        for index, convert in converters:
            row[index] = convert(row[index])
    return [model.from_db(DEFAULT_DB_ALIAS, names, row) for row in rows]


def by_id(model: type[Row], pk: int | UUID) -> Row | None:
    return next(iter(select(model, "WHERE id = %s", [pk])), None)


def insert(row: Row, on_conflict: str = "") -> Row:
    """Stores a row that has no geometry, and gives it its id unless the conflict kept it out."""
    meta, database = row._meta, connections[DEFAULT_DB_ALIAS]
    fields = [field for field in meta.concrete_fields if field is not meta.auto_field]
    values = [field.get_db_prep_save(field.pre_save(row, True), database) for field in fields]
    columns = ", ".join(f'"{field.column}"' for field in fields)
    stored = execute(
        f"INSERT INTO {meta.db_table} ({columns}) VALUES ({', '.join(['%s'] * len(fields))}) "
        f"{on_conflict} RETURNING {meta.pk.column}",
        values,
    )
    row.pk, row._state.adding = stored[0][0] if stored else None, not stored
    return row


def update(row: models.Model, *names: str) -> None:
    """Writes those of its fields."""
    meta, database = row._meta, connections[DEFAULT_DB_ALIAS]
    fields = [field for field in meta.concrete_fields if field.name in names]
    values = [field.get_db_prep_save(field.pre_save(row, False), database) for field in fields]
    columns = ", ".join(f'"{field.column}" = %s' for field in fields)
    execute(f"UPDATE {meta.db_table} SET {columns} WHERE {meta.pk.column} = %s", [*values, row.pk])


@cache
def _layout(model: type[models.Model]) -> tuple[str, list[str], list[tuple[int, Any]]]:
    fields = model._meta.concrete_fields
    columns = ", ".join(f'"{field.column}"' for field in fields)
    return (
        f"SELECT {columns} FROM {model._meta.db_table}",
        [field.attname for field in fields],
        [(index, convert) for index, field in enumerate(fields) if (convert := _converter(field))],
    )


def _converter(field: Any) -> Callable[[Any], Any] | None:
    if isinstance(field, GeometryField):
        return lambda hexadecimal: hexadecimal and GEOSGeometry(hexadecimal)
    if hasattr(field, "from_db_value"):
        return lambda value: field.from_db_value(value, None, connection)
    return None
