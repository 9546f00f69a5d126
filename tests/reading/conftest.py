from command import in_scratch_folder, run, spawn  # noqa: F401
