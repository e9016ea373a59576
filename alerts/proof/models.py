from django.db import models

from portal.stations.models import Station


class CheckedDay(models.Model):
    """RTKLIB's position errors at one station on one day, and how the verdicts fared."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)
    day = models.DateTimeField()
    inputs = models.CharField(max_length=32, help_text="Tells whether RTKLIB must run again.")
    truth = models.TextField(blank=True, help_text="A table of quarter-hours, as CSV.")
    error = models.TextField(blank=True, help_text="Why RTKLIB gave no position.")
    data_end = models.DateTimeField(null=True)
    scores = models.JSONField(default=dict, help_text="Counts by use, then by kind of test.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "day"], name="checked_day_once")]

    def __str__(self) -> str:
        return f"{self.station} on {self.day:%Y-%m-%d}"
