"""Linear models, their files, and HiGHS."""
