"""The measuring tools behind the scripts of gradle-free-scripts. They are not installed."""
