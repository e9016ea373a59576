"""Model rows by plain SQL, for the few queries that every lookup or every file makes.

The ORM takes longer to write such a query than PostgreSQL does to answer it, and PostgreSQL takes
longer to plan it. These statements are prepared, so give their values as parameters and never in
the text. Nothing here sends a model's signals, or calls its `from_db`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar
from uuid import UUID

import psycopg
from django.db import DEFAULT_DB_ALIAS, connection, connections, models
from django.db.models.base import ModelState

Row = TypeVar("Row", bound=models.Model)
Parameters = Sequence[Any] | Mapping[str, Any]

_MOST_CURSORS = 100  # as many statements as psycopg keeps prepared


def execute(sql: str, parameters: Parameters = ()) -> list[tuple[Any, ...]]:
    """The rows that a statement gives, if any."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    database.close_if_health_check_failed()
    database.ensure_connection()
    # A cursor that is given the very same string again keeps its converters.
    kept = vars(database.connection).setdefault("kept_cursors", {})
    if sql not in kept:
        if len(kept) >= _MOST_CURSORS:
            kept.clear()
        kept[sql] = sql, psycopg.Cursor(database.connection)
    sql, cursor = kept[sql]
    wrap = database.make_debug_cursor if database.queries_logged else database.make_cursor
    wrap(cursor).execute(sql, parameters)
    return cursor.fetchall() if cursor.rownumber is not None else []


def execute_binary(sql: str, parameters: Parameters) -> list[tuple[Any, ...]]:
    """For long results, which would come as hexadecimal text. It is planned for its values."""
    connection.ensure_connection()
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.execute(sql, parameters, prepare=False, binary=True)
        return cursor.fetchall() if cursor.description else []


def select(model: type[Row], clauses: str, parameters: Parameters = ()) -> list[Row]:
    """`clauses` is the SQL that follows the table's name."""
    sql = f"SELECT {_columns(model)} FROM {model._meta.db_table} {clauses}"
    return [_instance(model, values) for values in execute(sql, parameters)]


def by_id(model: type[Row], pk: int | UUID) -> Row | None:
    return next(iter(select(model, "WHERE id = %s", [pk])), None)


def with_parent(model: type[Row], key: str, clauses: str, parameters: Parameters) -> Row | None:
    """The first row that `select` would give, with the row that its foreign key `key` names."""
    field: Any = model._meta.get_field(key)
    parent, count = field.related_model, len(model._meta.concrete_fields)
    own = f"SELECT {_columns(model)} FROM {model._meta.db_table} {clauses}"
    sql = f"""SELECT own.*, {_columns(parent, "parent.")} FROM ({own}) AS own
        JOIN {parent._meta.db_table} AS parent ON parent.id = own.{field.column}"""
    for values in execute(sql, parameters):
        row = _instance(model, values[:count])
        field.set_cached_value(row, _instance(parent, values[count:]))
        return row
    return None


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
def _columns(model: type[models.Model], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{field.column}"' for field in model._meta.concrete_fields)


def _instance(model: type[Row], values: Sequence[Any]) -> Row:
    """Made as a pickled one is, since a model's own `__init__` costs as much as the query."""
    names, converters = _layout(model)
    row = model.__new__(model)
    fields = vars(row)
    fields.update(zip(names, values, strict=True))
    for name, convert in converters:
        fields[name] = convert(fields[name], None, connection)
    row._state = ModelState()
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return row


@cache
def _layout(model: type[models.Model]) -> tuple[list[str], list[tuple[str, Callable[..., Any]]]]:
    """A geometry needs no converter: its field parses the text when it is first read."""
    fields = model._meta.concrete_fields
    converters = [(f.attname, f.from_db_value) for f in fields if hasattr(f, "from_db_value")]
    return [field.attname for field in fields], converters
