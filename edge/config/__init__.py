"""The config is one TOML file with the broker, the daemon's settings and the sites. The desk's commands read it too."""

from feedercast.edge.config.broker import BrokerConfig
from feedercast.edge.config.config import Config, load_config
from feedercast.edge.config.sites import SiteConfig

__all__ = ["BrokerConfig", "Config", "SiteConfig", "load_config"]
