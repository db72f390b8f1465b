"""Settings that every test shares."""

import os

from hypothesis import settings

# In the environment, so that the commands that tests start draw offscreen too.
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
