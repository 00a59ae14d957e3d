import numpy as np

from bed_common.samples import Waveform
from bed_station.views.wave import WavePlayer


def played(player, start_s, values):
    times_s = start_s + np.arange(len(values)) / 4
    player.add(Waveform(times_s, np.array(values, np.float32), 4.0))
    return [value for _ in values for value in player.due()]


def test_any_gain_fits_the_plot_and_a_pause_stays_flat():
    player = WavePlayer()
    assert np.isnan(played(player, 0, [np.nan])).all()
    assert played(player, 1, [400, -200]) == [1, -0.5]
    assert played(player, 60, [25]) == [0.0625]
    assert played(player, 300, [25]) == [1]
    assert played(player, 0, [-5]) == [-1]
