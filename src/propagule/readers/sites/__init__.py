"""Sites, from tables, maps and GraphML."""

from propagule.readers.sites.reading import read_sites
from propagule.readers.sites.site_table import SiteTable

__all__ = ["SiteTable", "read_sites"]
