"""From a site file to metfiles: load, choose stations, derive, assess, store and write."""
