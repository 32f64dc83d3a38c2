"""Exchange files of DATRAS, the database of ICES trawl surveys."""
