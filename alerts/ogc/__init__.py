"""Ways in for GIS programs: OGC API Features, tiles and rasters."""
