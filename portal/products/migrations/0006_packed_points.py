"""Points are packed by station and hour, and `products_point` becomes a view that unpacks them.

No row is moved here, so that a large portal starts at once: a job packs them afterwards.
"""

import django.db.models.deletion
from django.db import migrations, models

_RECORD_BYTES = {
    "seconds": 2,
    "satellites": 3,
    "samples": 2,
    "intervals": 4,
    "scintillation": 8,
    "measures": 36,
}


def _real(part, byte):
    return f"({_float(part, 8 * byte + 1, 8, 23)})::real"


def _double(part, byte):
    return _float(part, 8 * byte + 1, 11, 52)


def _float(part, first, exponent_bits, fraction_bits):
    """An IEEE 754 number from its bits, exactly. SQL has no cast for that."""
    exponent = f"substring(bits.{part}, {first + 1}, {exponent_bits})::int"
    fraction = f"substring(bits.{part}, {first + 1 + exponent_bits}, {fraction_bits})::bigint"
    shift = 2 ** (exponent_bits - 1) - 1 + fraction_bits
    return f"""(1 - 2 * get_bit(bits.{part}, {first - 1})) * CASE {exponent}
        WHEN {2**exponent_bits - 1} THEN CASE {fraction} WHEN 0 THEN 'Infinity'::float8 ELSE 'NaN' END
        WHEN 0 THEN {fraction} * 2::float8 ^ ({1 - shift})
        ELSE ({fraction} + {2**fraction_bits}) * 2::float8 ^ ({exponent} - {shift}) END"""


# The measures do not compress. All else does, and stays in the row.
_STORAGE = "ALTER TABLE products_pointhour SET (toast_tuple_target = 128), " + ", ".join(
    f"ALTER {part} SET STORAGE {'EXTERNAL' if part == 'measures' else 'MAIN'}"
    for part in _RECORD_BYTES
)
_WHOLE = ", ".join(f"packed.{part} || ''::bytea AS {part}" for part in _RECORD_BYTES)
_BITS = ", ".join(
    f"('x' || encode(substr(whole.{part}, n * {size} + 1, {size}), 'hex'))::varbit AS {part}"
    for part, size in _RECORD_BYTES.items()
)
# `OFFSET 0` has each part fetched once for its hour, and cut once for each point.
_VIEW = f"""
ALTER TABLE products_point RENAME TO products_loosepoint;
CREATE VIEW products_point AS
SELECT *, date_trunc('hour', time, 'UTC') AS hour FROM products_loosepoint
UNION ALL
SELECT
    hour + bits.seconds::bit(16)::int * interval '1 second',
    network_id,
    station_id,
    {", ".join(_real("measures", byte) for byte in range(0, 20, 4))},
    {_real("intervals", 0)},
    {_real("scintillation", 0)},
    {_real("scintillation", 4)},
    bits.samples::bit(16)::int::smallint,
    convert_from(substr(whole.satellites, n * 3 + 1, 3), 'UTF8')::varchar(3) COLLATE "C",
    ST_SetSRID(ST_MakePoint({_double("measures", 28)}, {_double("measures", 20)}), 4326)
        ::geometry(Point, 4326),
    hour
FROM products_pointhour AS packed,
    LATERAL (SELECT {_WHOLE} OFFSET 0) AS whole,
    generate_series(0, length(packed.seconds) / 2 - 1) AS n,
    LATERAL (SELECT {_BITS} OFFSET 0) AS bits;
"""


def _unchecked_key(to):
    return models.ForeignKey(
        db_constraint=False,
        db_index=False,
        on_delete=django.db.models.deletion.DO_NOTHING,
        related_name="+",
        to=to,
    )


class Migration(migrations.Migration):
    dependencies = [("products", "0005_own_calibration")]

    operations = [
        migrations.CreateModel(
            name="PointHour",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "station",
                        "hour",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("network", _unchecked_key("stations.network")),
                ("station", _unchecked_key("stations.station")),
                ("hour", models.DateTimeField()),
                *((part, models.BinaryField()) for part in _RECORD_BYTES),
            ],
            options={"indexes": [models.Index(fields=["network", "hour"], name="points_by_hour")]},
        ),
        migrations.RunSQL(_STORAGE),
        migrations.RunSQL(
            _VIEW,
            state_operations=[
                migrations.RemoveIndex("point", "point_by_time"),
                migrations.AddField("point", "hour", models.DateTimeField()),
                migrations.AlterModelOptions("point", {"managed": False}),
            ],
        ),
    ]
