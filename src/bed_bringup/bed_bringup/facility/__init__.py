"""The facility file, which describes a whole site."""

from bed_bringup.facility.model import Bed, Device, Facility
from bed_bringup.facility.reader import load_facility

__all__ = ["Bed", "Device", "Facility", "load_facility"]
