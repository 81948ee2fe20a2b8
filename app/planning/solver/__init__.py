"""Linear programmes with integer choices, and their solution by HiGHS. Nothing here knows about energy."""
