"""Tables as people type and export them: cells, long and wide layouts, workbooks."""
