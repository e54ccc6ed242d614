"""East and up from ascending and descending tracks, without GNSS (MSBAS)."""
