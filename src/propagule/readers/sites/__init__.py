"""Sites, from tables, GeoJSON and GraphML."""

from propagule.readers.sites.site_table import SiteTable, read_sites

__all__ = ["SiteTable", "read_sites"]
