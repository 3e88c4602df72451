"""Finding the table in a grid: its headings, extent, orientation and annotations."""
