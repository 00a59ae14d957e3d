"""Completes the beds' places, from which `views` makes the TF tree and the ward's picture."""

from dataclasses import replace

from bed_bringup.facility import Bed, Facility
from bed_drivers.settings import CollectorSettings
from bed_station.views.settings import PlaceSettings
from bed_station.views.ward import laid_out


def with_places(facility: Facility) -> Facility:
    """Lay out the whole site, since hosts that each laid out their own beds would overlap."""
    places = laid_out([_with_accelerometers(bed) for bed in facility.beds])
    beds = (replace(bed, place=place) for bed, place in zip(facility.beds, places, strict=True))
    return replace(facility, beds=tuple(beds))


def _with_accelerometers(bed: Bed) -> PlaceSettings:
    """Put each accelerometer whose position is not given in the mat's middle."""
    collectors = [it.settings for it in bed.devices if isinstance(it.settings, CollectorSettings)]
    given_m = bed.place.accelerometers_m
    missing = 3 * sum(collector.accelerometers for collector in collectors) - len(given_m)
    return replace(bed.place, accelerometers_m=given_m + (0.0,) * missing)
