"""What daylight imaging, deep sounding and noise found, in place of a posterior."""

from django.db import models

from portal.models.fields import ArraysField


class Image(models.Model):
    """A result's arrays, with the names of each one's axes. Its estimates and facts are in the result's report."""

    result = models.OneToOneField("Result", models.CASCADE, primary_key=True, related_name="image")
    arrays = ArraysField()
    dimensions = models.JSONField()
