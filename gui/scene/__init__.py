"""What is on show, as arrays: rows, columns, cells and the selection. Nothing here draws."""
