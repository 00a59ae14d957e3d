"""The yardstick for `analyze` on one breathing channel: takes a TABLE and its RATE_HZ."""

import sys

import neurokit2
import numpy as np

if __name__ == "__main__":
    wave = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, usecols=1)
    neurokit2.rsp_process(wave, sampling_rate=round(float(sys.argv[2])), method="biosppy")
