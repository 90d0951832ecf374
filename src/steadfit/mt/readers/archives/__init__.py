"""Archives' formats: MTH5, and miniSEED with StationXML."""
