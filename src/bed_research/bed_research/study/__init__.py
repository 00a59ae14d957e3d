"""A validation study: many nights against polysomnography, by subject and for the group."""
