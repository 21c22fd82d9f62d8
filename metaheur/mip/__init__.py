"""Mixed-integer programs: stating one, and solving it with HiGHS."""
