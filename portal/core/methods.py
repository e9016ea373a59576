"""Stamps each stored result with the version of the method that made it."""

from typing import Any

from django.db import models

from processing.methods import METHOD_VERSIONS


class MethodVersionField(models.PositiveSmallIntegerField):
    """Takes the method's present version whenever it is saved. Earlier rows have 1."""

    def __init__(self, method: str, **options: Any) -> None:
        self.method = method
        options.update(db_default=1, db_index=True, editable=False)
        super().__init__(**options)

    def deconstruct(self) -> Any:
        name, path, _, options = super().deconstruct()
        del options["db_default"], options["db_index"], options["editable"]
        return name, path, [self.method], options

    def pre_save(self, model_instance: models.Model, add: bool) -> int:
        setattr(model_instance, self.attname, METHOD_VERSIONS[self.method])
        return METHOD_VERSIONS[self.method]
