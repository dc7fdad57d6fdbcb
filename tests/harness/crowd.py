from concurrent.futures import ThreadPoolExecutor


def at_once(count, action, threads=16):
    """The results of `count` calls of `action`, made side by side."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda _: action(), range(count)))
