"""From a site file to metfiles: load, choose stations, derive, judge, store and write."""
