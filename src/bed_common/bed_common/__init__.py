"""What all packages agree on: samples, results, mats, topics and how nodes run."""

from bed_common import old_imports

old_imports.install()
