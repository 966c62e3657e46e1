async def watch_optimality(pools, rules):
    pass
