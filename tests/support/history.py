"""Makes a portal look old, by copying its rows back in time, and counts the rows that get read."""

from collections import Counter
from datetime import timedelta

# The tables that grow with time. Those of the second list have a row for several hours.
_HOURLY = (
    *("ingest.DataFile", "ingest.Dataset", "products.StationHour", "products.Product"),
    *("products.Boundary", "skill.ScoredHour", "tec.SwtecHour", "rtk.QuarterHour"),
    *("rtk.I95Hour", "rtk.RotecEvent", "rtk.Wall"),
)
_DAILY = ("tec.StationDay", "tec.MapDay", "rtk.StationDay", "rtk.Solution")

# An index-only scan fetches nothing from the table, so its entries are counted in the index.
_READ_SQL = """
    SELECT coalesce(pg_partition_root(owner), owner)::regclass::text,
        sum(pg_stat_get_xact_tuples_returned(oid))
    FROM pg_class LEFT JOIN pg_index ON indexrelid = oid, coalesce(indrelid, oid) AS owner
    WHERE relkind IN ('r', 'i') AND relnamespace = 'public'::regnamespace GROUP BY 1
"""


def _execute(sql, parameters=None):
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else None


def _models(labels):
    from django.apps import apps

    return [apps.get_model(label) for label in labels]


def growing_tables():
    return [model._meta.db_table for model in _models(("products.PointHour", *_HOURLY, *_DAILY))]


def rows_read():
    """By table, so far in this transaction."""
    return Counter({table: int(count) for table, count in _execute(_READ_SQL)})


def copy_rows_back(shifts):
    """A copy of each growing table but the points for each shift, without the products' parts."""
    whole_days = not any(shift % timedelta(days=1) for shift in shifts)
    models = _models(_HOURLY + _DAILY * whole_days)
    id_step = 1 + max(
        m.objects.order_by("pk").values_list("pk", flat=True).last() or 0 for m in models
    )
    for model in models:
        values = {}
        for field in model._meta.concrete_fields:
            value = column = f'"{field.column}"'
            if field.primary_key or field.related_model in models:
                value = f"{column} + n * {id_step}"
            elif field.get_internal_type() in ("DateField", "DateTimeField"):
                value = f"{column} - shift"
            elif field.name == "sha256":
                value = f"md5({column} || n || '-{id_step}')"
            values[column] = value
        table = model._meta.db_table
        _execute(
            f"INSERT INTO {table} ({', '.join(values)}) SELECT {', '.join(values.values())} "
            f"FROM unnest(%s::interval[]) WITH ORDINALITY AS copies (shift, n), {table} "
            f"WHERE {_copied(model)} ORDER BY shift DESC",
            [list(shifts)],
        )


def _copied(model):
    """There is only ever one rolling product, and failed files are counted on purpose."""
    if model._meta.label == "ingest.DataFile":
        return "status <> 'failed'"
    if model._meta.label == "products.Product":
        return "NOT rolling"
    if hasattr(model, "product"):
        return "product_id IN (SELECT id FROM products_product WHERE NOT rolling)"
    return "true"


def copy_points_back(start, end, shifts):
    """A copy of the points of the hours in [start, end) for each shift, of whole hours."""
    from portal.products.points import PACKED, PARTS

    kept = ", ".join(["network_id", "station_id", *PARTS])
    _execute(
        f"INSERT INTO {PACKED} (hour, {kept}) SELECT hour - shift, {kept} "
        f"FROM unnest(%s::interval[]) AS shift, {PACKED} WHERE hour >= %s AND hour < %s",
        [sorted(shifts, reverse=True), start, end],
    )
