"""A facility of virtual beds, which reach the real drivers through pseudo-terminals."""

import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from bed_bringup.facility import Bed, Device, Facility
from bed_bringup.plan import Process, plan, role
from bed_common.nights import night_of, night_span_s
from bed_drivers.settings import DEVICE_SETTINGS
from bed_station.store.database import Database
from bed_station.store.residents import Residents

KINDS = ("collector", "environment")
PAST_NIGHT_HOURS = 7.5
# From noon to a bedtime of 22:45.
BEDTIME_S = 10.75 * 3600
# The first beds have a resident with weeks of nights. The second one's breathing has just risen.
RESIDENTS = 3
RISES = {1: {"breathing_rate": 5.0}}


def virtual_beds(ids: list[str], ports: Path) -> tuple[Bed, ...]:
    """Return beds whose ports are the links that the virtual bed makes in the folder `ports`."""
    return tuple(
        Bed(
            id=bed,
            label=bed.replace("_", " ").capitalize(),
            devices=tuple(
                Device(kind, replace(DEVICE_SETTINGS[kind](), port=str(ports / f"{bed}-{kind}")))
                for kind in KINDS
            ),
        )
        for bed in ids
    )


def virtual_plan(facility: Facility, ports: Path, speed: float = 1.0) -> list[Process]:
    """Return the facility's plan, led by the process that plays its virtual beds."""
    own = {
        "beds": [bed.id for bed in facility.beds],
        "folder": str(ports),
        "speed": float(speed),
        "script": ["demo"],
    }
    return [role("bed_drivers", "virtual_bed", own), *plan(facility, use_sim_time=speed != 1)]


def admit_residents(facility: Facility) -> None:
    """Admit a simulated resident to each of the first beds, unless the store has residents."""
    residents, now_s = Residents(Database(facility.data_dir)), time.time()
    for number, bed in enumerate(() if residents.all() else facility.beds[:RESIDENTS], 1):
        resident = residents.add(f"Simulated resident {number}", "demo", now_s, simulated=True).id
        residents.admit(resident, bed.id, "demo", now_s)
        residents.assign(resident, bed.id, "demo", now_s)


def store_past_weeks(facility: Facility) -> None:
    """Store the residents' made-up nights. `store_past_night` then replaces the last."""
    from bed_research.trends.history import store_history

    last = night_of(time.time(), facility.timezone) - timedelta(days=1)
    for seed, bed in enumerate(facility.beds[:RESIDENTS]):
        store_history(
            facility.data_dir, bed.id, facility.timezone, last, seed=seed, rise=RISES.get(seed)
        )


def store_past_night(facility: Facility) -> None:
    """Analyse a simulated night, and give it to the station as each bed's previous night."""
    from bed_drivers.virtual.bed import VirtualBed
    from bed_drivers.virtual.script import Script
    from bed_processing.stages import stage_builder
    from bed_recording.recording import Recording
    from bed_research.offline import night_samples
    from bed_station.store.nights import store_nights

    night = night_of(time.time(), facility.timezone) - timedelta(days=1)
    start_s = night_span_s(night, facility.timezone)[0] + BEDTIME_S
    script = Script.night(1, PAST_NIGHT_HOURS)
    virtual = VirtualBed(script, start_s=start_s)
    recording = Recording(
        sensors=virtual.sensors, blocks=lambda: virtual.blocks(start_s + script.duration_s)
    )
    samples = list(night_samples(recording, stage_builder()))
    # This night would end a resident's rise.
    for bed in (bed for place, bed in enumerate(facility.beds) if place not in RISES):
        store_nights(facility.data_dir, bed.id, samples, facility.timezone)
