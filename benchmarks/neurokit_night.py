"""The yardstick for `analyze`: FILE HOURS writes two channels, and FILE processes them."""

import sys

import numpy as np

BELT_HZ, ECG_HZ = 8, 128


def write(path: str, hours: float) -> None:
    from scipy.signal import resample_poly

    from bed_drivers.virtual.reference import reference
    from bed_drivers.virtual.script import Script

    channels = {wave.label: wave for wave in reference(Script.night(0, hours), hours * 3600)}
    belt, ecg = (
        resample_poly(channels[label].values, rate_hz, round(channels[label].rate_hz))
        for label, rate_hz in (("Thorax", BELT_HZ), ("ECG", ECG_HZ))
    )
    np.savez(path, belt=belt, ecg=ecg)


def process(path: str) -> None:
    import neurokit2

    channels = np.load(path)
    neurokit2.rsp_process(channels["belt"], sampling_rate=BELT_HZ)
    neurokit2.ecg_process(channels["ecg"], sampling_rate=ECG_HZ)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        write(sys.argv[1], float(sys.argv[2]))
    else:
        process(sys.argv[1])
