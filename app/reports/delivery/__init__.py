"""What a client is handed: the run table, the workbook, the test report and raw samples."""
