"""Sleep stages from heart rate, beats, breathing and movement."""
