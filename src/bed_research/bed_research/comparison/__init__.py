"""A bed beside a polysomnogram: their clocks, their agreement, and the page that shows it."""
